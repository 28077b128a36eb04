"""Cross-fades from a block's old output to its new one."""

from typing import Any

import numpy as np

from chanemu.core.stream import Samples

FADE_SAMPLES = 256
"""A sudden change is spread over this many, so that it makes no click."""

_TILE_SAMPLES = 16384
# The sample of each float in a tile. Real arithmetic on these is several times faster.
_PLACES = np.arange(_TILE_SAMPLES, dtype=np.float32).repeat(2)


def fade_weights(indices: Any, start: int, stop: int, straight: bool = False) -> Any:
    """Return the share of the new at each sample: a raised cosine, unless `straight`."""
    share = np.clip((indices - start) / (stop - start), 0, 1)
    return share if straight else np.sin(np.pi / 2 * share) ** 2


def blend(old: Samples, new: Samples, elapsed: int, length: int, straight: bool) -> Samples:
    """Return the samples of a fade of `length`, from `elapsed` on and not past its end."""
    with np.errstate(all="ignore"):  # a sample that is not finite stays so, and alone
        y = np.subtract(new, old, dtype=np.complex64, order="C")
        for start in range(0, y.shape[-1], _TILE_SAMPLES):
            parts = y[..., start : start + _TILE_SAMPLES].view(np.float32)
            places = _PLACES[: parts.shape[-1]] + np.float32(elapsed + start)
            parts *= places / np.float32(length) if straight else fade_weights(places, 0, length)
        y += old
    return y
