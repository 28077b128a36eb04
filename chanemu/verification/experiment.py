"""What every group of checks is given."""

from dataclasses import dataclass

from chanemu.blocks.base import Block
from chanemu.verification.probe import Probe
from chanemu.verification.report import Report
from chanemu.verification.specification import Specification


@dataclass(frozen=True)
class Experiment:
    channel: Block
    spec: Specification
    length: float
    report: Report

    def probe(self, rate_hz: float, run: int = 0) -> Probe:
        """Run n has the nth seed after the channel's own."""
        seed = self.report.seed
        return Probe(self.channel, self.spec, None if seed is None else seed + run, rate_hz)

    def scaled(self, amount: int, least: int) -> int:
        return max(round(amount * self.length), least)
