"""Calls a block, and makes sure that what it returns is fit for the next kernel."""

from typing import Any

import numpy as np

from chanemu.blocks.base import Block
from chanemu.blocks.impairments.resampling import ResamplingBlock
from chanemu.core.errors import InputError, StreamError
from chanemu.core.stream import Samples, StreamFormat, as_samples

_COMPLEX64 = np.dtype(np.complex64)


def read_only(samples: Samples) -> Samples:
    """Return a view that cannot alter what another branch, or the user, still holds."""
    view = samples.view()
    view.setflags(write=False)
    return view


def is_fit(y: Any, shape: tuple[int, ...]) -> bool:
    """The quick test that nearly every buffer passes."""
    if type(y) is not np.ndarray or y.shape != shape or y.dtype != _COMPLEX64:
        return False
    flags = y.flags
    return flags.c_contiguous and flags.aligned


def conform(y: Any, antennas: int, length: int | None) -> Samples:
    """Return `y` as samples of that many antennas and, unless it is None, that length."""
    if y is None:
        raise StreamError("returned None; it must return its output samples")
    try:
        samples = as_samples(y, "bad output")
    except InputError as error:
        raise StreamError(str(error)) from None
    found = samples.shape[-1]
    expected = (antennas, found if length is None else length)[antennas == 1 :]
    if samples.shape not in (expected, (1, *expected)):
        raise StreamError(
            f"returned the shape {samples.shape} in place of {expected}; only output_format "
            "can announce another sample rate or number of antennas"
        )
    return samples.reshape(expected)


def resamples(block: Block, incoming: StreamFormat, outgoing: StreamFormat) -> bool:
    """Say whether a block between these formats may change the sample count."""
    return isinstance(block, ResamplingBlock) or incoming.sample_rate_hz != outgoing.sample_rate_hz


def output_index(block: Block, rate_ratio: float, index: int) -> int:
    """Return where the input sample at `index` comes out, which is where its tags go."""
    if isinstance(block, ResamplingBlock):
        return block._output_index(index)
    scaled = index if rate_ratio == 1 else round(index * rate_ratio)
    return scaled + round(block.latency_samples)
