"""What a block says of itself about level and noise."""

import dataclasses


@dataclasses.dataclass(frozen=True, kw_only=True)
class LevelEffect:
    """What a block does to the level and the noise of a stream. The default claims nothing.

    Level warnings, the web page's SNR and networks rely on it.
    """

    gain_db: float | None = None
    """The mean gain in power, if it is known."""
    keeps_noise: bool = False
    """White noise comes out white, at `gain_db` at every moment."""
    is_linear: bool = False
    """It only scales and delays its input, so that silence gives silence."""
    noise_power_db: float | None = None
    """The white noise that it adds, over the whole band, in dBFS."""
    signal_power_db: float | None = None
    """The level that it takes its input to have, if anything rests on that."""
    ratio: tuple[str, float] | None = None
    """The name and the value in dB of a ratio that rests on that level, such as ("SNR", 20)."""
