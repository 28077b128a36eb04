"""What one radio has sent, on the network's clock, until every receiver is past it."""

from collections import deque
from collections.abc import Iterator

import numpy as np

from chanemu.core.stream import Samples
from chanemu.kernels.dsp.levels import mean_power


class TxBuffer:
    """Silence is not stored, so an idle radio and an absent one look alike to a link."""

    def __init__(self) -> None:
        self.end = 0
        """Where the next sample goes."""
        self._bursts: deque[tuple[int, int, Samples]] = deque()
        self._whole: dict[tuple[int, int], Samples | None] = {}
        """What `unbroken` has given, so that the links of one sender get one array."""

    def append(self, samples: Samples) -> None:
        start = self.end
        self.end += samples.shape[-1]
        if samples.item(0) or mean_power(samples):
            self._bursts.append((start, self.end, samples))

    def between(self, start: int, stop: int) -> Iterator[tuple[int, int, Samples | None]]:
        """Cover the stretch with pieces: the start, the stop, and the samples unless silent."""
        for first, last, samples in self._bursts:
            if first >= stop:
                break
            if last > start:
                if first > start:
                    yield start, first, None
                    start = first
                end = min(last, stop)
                yield start, end, samples[..., start - first : end - first]
                start = end
        if start < stop:
            yield start, stop, None

    def is_silent(self, start: int, stop: int) -> bool:
        return not any(first < stop and last > start for first, last, _ in self._bursts)

    @property
    def ends_in_silence(self) -> bool:
        return (
            not self._bursts or self._bursts[-1][1] < self.end or not self._bursts[-1][2].item(-1)
        )

    def unbroken(self, start: int, stop: int) -> Samples | None:
        """Return the stretch shaped (antennas, n), unless there is silence in it."""
        if (start, stop) not in self._whole:
            self._whole[start, stop] = self._joined(start, stop)
        return self._whole[start, stop]

    def _joined(self, start: int, stop: int) -> Samples | None:
        pieces = []
        for _, _, samples in self.between(start, stop):
            if samples is None:
                return None
            pieces.append(samples)
        joined = np.concatenate(pieces, axis=-1) if len(pieces) > 1 else pieces[0]
        return np.ascontiguousarray(joined).reshape(-1, stop - start)

    def forget_before(self, sample_index: int) -> None:
        self._whole.clear()
        while self._bursts and self._bursts[0][1] <= sample_index:
            self._bursts.popleft()
