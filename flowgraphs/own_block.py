"""Your own blocks: a small class for one with state, and a plain function for one without."""

from typing import Annotated

import numpy as np

import chanemu as ce


class Blockage(ce.Block):
    """Attenuates the first part of every period, as a rotor blade does."""

    loss_db: Annotated[float, ce.Param("Loss while blocked.", minimum=0, live=True)] = 20.0
    period_s: Annotated[float, ce.Param("Time between blockages.", minimum=1e-6)] = 0.05
    duty: Annotated[float, ce.Param("Share of the time blocked.", minimum=0, maximum=1)] = 0.25

    def reset(self):
        self._elapsed_samples = 0

    def seek(self, sample_index):
        self._elapsed_samples = sample_index

    def process(self, x):
        # Time is the sample count, so the output is the same however the stream is cut.
        n = self._elapsed_samples + np.arange(x.shape[-1])
        self._elapsed_samples += x.shape[-1]
        blocked = n / (self.period_s * self.sample_rate_hz) % 1 < self.duty
        return x * np.where(blocked, np.float32(10 ** (-self.loss_db / 20)), np.float32(1))


def swap_sidebands(x):
    return x.conj()


tone = ce.source("tone:", frequency_hz=100e3, duration_s=1, sample_rate_hz=1e6)
graph = tone >> Blockage(period_s="20ms") >> swap_sidebands >> ce.sink("null:")
statistics = graph.run()
print(f"mean loss: {statistics.input_level_dbfs - statistics.output_level_dbfs:.2f} dB")
