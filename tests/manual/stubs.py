"""Leaves out costs that most of the manual's time would go to. Each has tests of its own."""

from concurrent.futures import Future

from matplotlib.figure import Figure

from chanemu.workers import pool, tasks


class WorkerInThisProcess:
    size = 1

    def __init__(self, count):
        pass

    def share(self, function):
        return function

    def submit(self, shared, argument):
        task = Future()
        task.set_result(tasks.perform(shared, argument))
        return task

    def reply(self, task):
        return task.result()

    def check(self):
        pass

    def close(self):
        pass


def save_time(monkeypatch):
    """Start no worker processes, and build each picture but save it blank."""
    monkeypatch.setattr(pool, "LocalBackend", WorkerInThisProcess)
    monkeypatch.setattr(Figure, "draw", lambda figure, renderer: None)
