"""A source of noise."""

from chanemu.core.node import Seed, draw_seed
from chanemu.core.stream import Samples
from chanemu.core.units import amplitude_from_db
from chanemu.io.generated import GeneratedSource
from chanemu.kernels.dsp.noise import add_noise, noise
from chanemu.models.randomness import derive_key


class NoiseSource(GeneratedSource):
    """White complex Gaussian noise, independent on each antenna."""

    address: str
    seed: Seed = None

    def _load_kernels(self) -> None:
        noise.load()

    def _start(self, sample_rate_hz: float) -> None:
        """Noise is the same at any rate."""

    def open(self) -> None:
        super().open()
        self.seed = draw_seed() if self.seed is None else self.seed
        self._key = derive_key(self.seed, "noise source")

    def _generate(self, silence: Samples) -> Samples:
        add_noise(silence, silence, amplitude_from_db(self.power_db), self._position, self._key, 0)
        return silence
