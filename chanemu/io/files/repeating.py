"""A recording played several times, or for ever, as one stream with no gap."""

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np

from chanemu.core.errors import InputError
from chanemu.core.parameters import Param, Parameter
from chanemu.core.stream import Tag
from chanemu.io.files.encoding import Parts
from chanemu.io.files.readers import Reader
from chanemu.io.files.recording import Recording
from chanemu.io.files.sigmf_tags import CAPTURE, FREQUENCY

FOREVER = "forever"

_MAX_PASSES = 10**12
_COUNT = Parameter("repeat", (int,), False, 1, Param(minimum=1, maximum=_MAX_PASSES), True)
# GNU Radio's File Source takes true and false.
_WORDS: dict[str, int | str] = {FOREVER: FOREVER, "inf": FOREVER, "true": FOREVER, "false": 1}


def parse_repeat(value: object) -> int | str:
    """Return the number of passes, or FOREVER."""
    try:
        return _WORDS.get(str(value).strip().lower()) or int(_COUNT.convert(value))
    except InputError:
        raise InputError(
            f"repeat: give how many times to play it, from 1 to {_MAX_PASSES:g}, or {FOREVER}"
        ) from None


def repeated_tags(recording: Recording) -> Iterator[Tag]:
    """Yield the recording's tags for pass after pass, without end."""
    length = recording.total_samples or 0
    tags = [tag for tag in recording.tags if tag.index < length]
    yield from tags
    retunes = [tag.index for tag in tags if _is_retune(tag)]
    if retunes and retunes[0] > 0 and recording.carrier_hz is not None:
        # The first capture needed no tag, but now it follows the last one.
        tags.insert(0, Tag(0, CAPTURE, {FREQUENCY: recording.carrier_hz}))
    for start in itertools.count(length, length) if tags else ():
        for tag in tags:
            yield tag._replace(index=start + tag.index)


def _is_retune(tag: Tag) -> bool:
    return tag.key == CAPTURE and isinstance(tag.value, dict) and FREQUENCY in tag.value


class RepeatingReader:
    """Makes every pass as long as the first, and counts the file's faults in that one only."""

    def __init__(
        self, start: Callable[[Counter[str]], Reader], repeat: int | str, counters: Counter[str]
    ) -> None:
        self._start = start
        self._passes = repeat if isinstance(repeat, int) else math.inf
        self._reader = start(counters)
        self._position = 0
        self._pass_samples: int | None = None
        self._held: Parts | None = None
        """A recording that fits in one buffer, laid end to end so that buffers stay large."""

    def read(self, max_samples: int) -> Parts | None:
        if self._pass_samples is None:
            if (parts := self._reader.read(max_samples)) is not None:
                self._position += len(parts)
                return parts
            self._pass_samples = self._position
        if not self._pass_samples or self._position >= self._passes * self._pass_samples:
            return None
        offset = self._position % self._pass_samples
        if self._pass_samples > max_samples:
            parts = self._from_file(offset, min(max_samples, self._pass_samples - offset))
        else:
            if self._held is None:
                self._held = np.tile(self._whole(), (max_samples // self._pass_samples + 2, 1))
            count = int(min(max_samples, self._passes * self._pass_samples - self._position))
            parts = self._held[offset : offset + count].copy()
        self._position += len(parts)
        return parts

    def _whole(self) -> Parts:
        pieces, offset = [], 0
        while unread := (self._pass_samples or 0) - offset:
            pieces.append(self._from_file(offset, unread))
            offset += len(pieces[-1])
        return np.concatenate(pieces)

    def _from_file(self, offset: int, max_samples: int) -> Parts:
        if not offset:
            self._reader.close()
            self._reader = self._start(Counter())
        if (parts := self._reader.read(max_samples)) is None:
            raise OSError("it became shorter while being read")
        return parts

    def close(self) -> None:
        self._reader.close()
