"""A confidence interval for a rate of errors that come in bursts.

Trials are independent, so the scatter of their counts measures the bursts, whatever causes them.
The total is then taken as gamma distributed with that variance. Its upper limit allows for one more
burst that has not been seen, as Fay and Feuer's interval for sums of weighted Poisson counts does.
For errors that come singly this is close to the exact Poisson interval.
"""

import dataclasses
from collections.abc import Iterable

from scipy import special

MIN_TRIALS = 32


@dataclasses.dataclass
class Tally:
    """The errors of equal trials, in constant memory."""

    trial_bits: int
    burst_bits: float
    """How many errors the link's nature lets one event cause, before any has been seen."""
    trials: int = 0
    errors: int = 0
    _squares: int = 0
    _worst: int = 0

    @property
    def bits(self) -> int:
        return self.trials * self.trial_bits

    def add(self, counts: Iterable[int]) -> None:
        for count in counts:
            self.trials += 1
            self.errors += count
            self._squares += count**2
            self._worst = max(self._worst, count)

    def interval(self, confidence: float) -> tuple[float, float]:
        """It needs two trials or more."""
        tail, trials, errors = (1 - confidence) / 2, self.trials, self.errors
        scatter = (trials * self._squares - errors**2) / (trials - 1)
        # Student's factor allows for the variance being an estimate.
        student = float(special.stdtrit(trials - 1, tail) / special.ndtri(tail)) ** 2
        variance = max(scatter * student, errors * (1 - errors / self.bits), 1 if errors else 0)
        unseen = max(self.burst_bits, self._worst - errors / trials)
        low = _gamma_quantile(errors, variance, tail) if errors else 0.0
        high = _gamma_quantile(errors + unseen, variance + unseen**2, 1 - tail)
        return low / self.bits, min(high / self.bits, 1.0)

    def is_precise(self, precision: float, confidence: float) -> bool:
        """Half the interval's width is at most `precision` of the rate."""
        if self.trials < MIN_TRIALS:
            return False
        low, high = self.interval(confidence)
        return (high - low) / 2 <= precision * self.errors / self.bits


def _gamma_quantile(mean: float, variance: float, share: float) -> float:
    return float(special.gammaincinv(mean**2 / variance, share)) * variance / mean
