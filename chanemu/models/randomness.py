"""Random numbers as a function of a seed, a label and a position."""

import hashlib

import numpy as np
from numpy.typing import NDArray

from chanemu.kernels.dsp.noise import add_noise


def derive_key(seed: int | None, *labels: object) -> int:
    """Return 64 bits that are unrelated to those of any other seed or labels."""
    text = "/".join(map(str, (seed, *labels)))
    return int.from_bytes(hashlib.blake2b(text.encode(), digest_size=8).digest(), "little")


def gaussians(key: int, streams: int, count: int, batch: int = 0) -> NDArray[np.complex64]:
    """Return the `batch`th run of `count` unit-power complex Gaussians of each stream."""
    values = np.zeros((streams, count), np.complex64)
    add_noise(values, values, 1.0, batch * count % 2**62, key, 0)
    return values


def uniforms(key: int, streams: int, count: int, batch: int = 0) -> NDArray[np.float64]:
    """Return numbers uniform on [0, 1). Unlike numpy's, they stay the same in every release."""
    words = b"".join(
        hashlib.shake_128(f"{key}/{stream}/{batch}".encode()).digest(8 * count)
        for stream in range(streams)
    )
    return np.asarray((np.frombuffer(words, "<u8").reshape(streams, count) >> 11) * 2.0**-53)
