"""EVA70, a frequency offset, a gain and noise in one chain, on one core at 30.72 Msps."""

from collections.abc import Iterator

import chanemu as ce
from benchmarks.harness import Row, block_msps, medians, one_core


def chain() -> ce.Flowgraph:
    return ce.Tdl("EVA70", seed=1) >> ce.FrequencyOffset(1e3) >> ce.Gain(-3) >> ce.Awgn(20, seed=2)


def run() -> Iterator[Row]:
    with one_core():
        for samples, target in [(64, None), (256, None), (1024, 0.5), (4096, None)]:
            ours, whole = medians(block_msps(chain(), samples=samples), block_msps(chain()))
            work = f"Buffers of {samples} samples"
            yield Row(work, ours, "Msps", "1 ms buffers", whole, at_least=target)
