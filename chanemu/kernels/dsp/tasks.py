"""Threads share a job's tasks through counters in the job itself, so none needs the GIL."""

from chanemu.kernels.jit.compiler import Array, kernel, routine, writes
from chanemu.kernels.jit.records import atomic_add, atomic_load, call_task

# A job's head. At QUEUE is room for the place of every task, in the order in which they get ready.
UNFINISHED, EVENTS, QUEUE, QUEUED = range(4)
JOB_WORDS = 4
# A task's head, before the places of its followers and then its arguments. Whoever takes
# AWAITED below zero runs it.
FUNCTION, AWAITED, FOLLOWERS, ARGUMENTS = range(4)
TASK_WORDS = 4


@routine
def _perform(job: Array, place: int) -> None:
    first = place + TASK_WORDS + job[place + FOLLOWERS]
    events = call_task(job[place + FUNCTION], (job[first : first + job[place + ARGUMENTS]],))
    atomic_add(job, EVENTS, events)
    for follower in job[place + TASK_WORDS : first]:
        if atomic_add(job, follower + AWAITED, -1) == 1:
            atomic_add(job, job[QUEUE] + atomic_add(job, QUEUED, 1), follower)
    atomic_add(job, UNFINISHED, -1)


@kernel(writes("int64"), "int64")
def run_tasks(job: Array, polls: int) -> bool:
    """Take tasks until the job ends, and say so, or until so many polls have found none.

    A thread that has queued a task looks again before it leaves, so none is left behind.
    """
    seen = 0
    while atomic_load(job, UNFINISHED):
        if seen < atomic_load(job, QUEUED):
            entry = job[QUEUE] + seen
            place = atomic_load(job, entry)
            seen += 1
            # A place that is not written yet is its writer's to find.
            if place and atomic_add(job, place + AWAITED, -1) == 0:
                _perform(job, place)
        elif polls:
            polls -= 1
        else:
            return False
    return True
