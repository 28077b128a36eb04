"""Drive a source or a sink through its contract, as the runtime does."""

import contextlib
from types import SimpleNamespace

import numpy as np

import chanemu as ce
from chanemu.core.stream import Chunk

_WIDE_PARTS = ("f32", "f64", "i32", "i16", "u32", "u16")
_PARTS = ["i8", "u8", *(part + order for part in _WIDE_PARTS for order in ("_le", "_be"))]
DATATYPES = [field + part for field in "cr" for part in _PARTS]


def noise(count, antennas=1, rms=0.1):
    parts = np.random.default_rng(1).normal(scale=rms / np.sqrt(2), size=(antennas, 2 * count))
    samples = parts.astype(np.float32).view(np.complex64)
    return samples[0] if antennas == 1 else samples


def read(address, **options):
    with contextlib.closing(ce.source(address, **options)) as source:
        stream = source.check()
        source.open()
        stream = stream or source.await_format()
        chunks = list(iter(source.read, None))
    position = 0
    for chunk in chunks:
        end = position + chunk.samples.shape[-1]
        assert chunk.samples.dtype == np.complex64
        assert all(position <= tag.index < end for tag in chunk.tags)
        position = end
    return SimpleNamespace(
        samples=np.concatenate([chunk.samples for chunk in chunks] or [[]], axis=-1),
        tags=[tag for chunk in chunks for tag in chunk.tags],
        format=stream,
        counters=source.counters,
        history=source.history(),
        total_samples=source.total_samples,
    )


def write(address, samples, stream=None, *, tags=(), provenance=(), **options):
    """Return the sink's counters."""
    samples = np.asarray(samples, np.complex64)
    stream = stream or ce.StreamFormat(1e6, len(np.atleast_2d(samples)))
    with contextlib.closing(ce.sink(address, **options)) as sink:
        sink.check(stream)
        sink.open(stream, list(provenance))
        sink.write(Chunk(samples, tuple(tags)))
        sink.finish()
    return sink.counters


def stored_levels(datatype, antennas):
    """Return random frames of a SigMF datatype, and the (antennas, n) values that they mean."""
    kind, bits = datatype[1], int(datatype[2:].partition("_")[0])
    dtype = np.dtype(f"{'>' if datatype.endswith('_be') else '<'}{kind}{bits // 8}")
    shape = (50, antennas * (2 if datatype[0] == "c" else 1))
    values = np.random.default_rng(2).integers(-128, 128, shape) / 128
    levels = values if kind == "f" else (values + (kind == "u")) * 2.0 ** (bits - 1)
    if datatype == "cu8":  # as an RTL-SDR records it
        values = (levels - 127.5) / 127.5
    return levels.astype(dtype), (values.view(complex) if datatype[0] == "c" else values).T
