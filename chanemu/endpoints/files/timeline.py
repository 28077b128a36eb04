"""A recording's tags, placed on a stream that starts part-way in or repeats."""

import itertools
from collections.abc import Iterator

from chanemu.core.stream import Tag
from chanemu.endpoints.files.recording import Recording
from chanemu.endpoints.files.sigmf_tags import CAPTURE, FREQUENCY


def carrier_at_hz(recording: Recording, sample: int) -> float | None:
    """The carrier of the capture that holds `sample`."""
    carrier_hz = recording.carrier_hz
    for tag in recording.tags:
        if tag.index <= sample and _is_capture(tag) and tag.value.get(FREQUENCY) is not None:
            carrier_hz = tag.value[FREQUENCY]
    return None if carrier_hz is None else float(carrier_hz)


def _is_capture(tag: Tag) -> bool:
    return tag.key == CAPTURE and isinstance(tag.value, dict)


class Timeline:
    """Hands out tags in step with the samples."""

    def __init__(self, recording: Recording, start: int, *, repeat: bool) -> None:
        self._upcoming = _stream_tags(recording, start, repeat)
        self._next = next(self._upcoming, None)

    def take_before(self, end: int) -> tuple[Tag, ...]:
        due = []
        while self._next is not None and self._next.index < end:
            due.append(self._next)
            self._next = next(self._upcoming, None)
        return tuple(due)


def _stream_tags(recording: Recording, start: int, repeat: bool) -> Iterator[Tag]:
    period = (recording.total_samples or 0) - start
    tags = [tag._replace(index=tag.index - start) for tag in recording.tags]
    # The stream's format already tells the first carrier.
    tags = [tag for tag in tags if 0 <= tag.index < period and not _only_names_first_carrier(tag)]
    yield from tags
    if not (repeat and tags):
        return
    captures = [tag for tag in tags if _is_capture(tag)]
    carrier_hz = carrier_at_hz(recording, start)
    if captures and captures[0].index and carrier_hz is not None:
        tags.insert(0, Tag(0, CAPTURE, {FREQUENCY: carrier_hz}))  # tune back at each rewind
    for offset in itertools.count(period, period):
        yield from (tag._replace(index=tag.index + offset) for tag in tags)


def _only_names_first_carrier(tag: Tag) -> bool:
    return tag.index == 0 and _is_capture(tag) and set(tag.value) <= {FREQUENCY}
