"""What every group of checks is given."""

from dataclasses import dataclass

from chanemu.analysis.verification.probe import Probe
from chanemu.analysis.verification.results import Verification
from chanemu.analysis.verification.specification import Specification
from chanemu.blocks.base import Block


@dataclass(frozen=True)
class Bench:
    channel: Block
    spec: Specification
    length: float
    result: Verification

    def probe(self, rate_hz: float, run: int = 0) -> Probe:
        """Run n has the nth seed after the channel's own."""
        seed = self.result.seed
        return Probe(self.channel, self.spec, None if seed is None else seed + run, rate_hz)

    def scaled(self, amount: int, least: int) -> int:
        return max(round(amount * self.length), least)
