"""The blocks behind the live parameters of radios and links, which time, ramp and log them."""

import threading
from typing import Any

import numpy as np

from chanemu.blocks.base import Block
from chanemu.blocks.gate import Gate
from chanemu.core.stream import Samples
from chanemu.io.wire_levels import scaled
from chanemu.runtime.steps import SetGuard


class TxLevel(Block):
    tx_reference_db: float = 0.0

    _cross_faded = frozenset({"tx_reference_db"})

    def process(self, x: Samples) -> Samples:
        return scaled(x, -self.tx_reference_db)


class RxLevel(Block):
    rx_reference_db: float = 0.0

    _cross_faded = frozenset({"rx_reference_db"})

    def process(self, x: Samples) -> Samples:
        return scaled(x, self.rx_reference_db)


class Switch(Gate):
    enabled: bool = True

    _ramps_itself = frozenset({"enabled"})

    @property
    def _open(self) -> bool:
        return self.enabled

    def process(self, x: Samples) -> Samples:
        y: Samples = x * self._amplitudes(x.shape[-1])
        self._position += x.shape[-1]
        return y

    def amplitudes(self, start: int, stop: int) -> Any:
        """Move over this stretch, and return its amplitudes: one number, unless they differ."""
        schedule = self._scheduled()
        catch_up(self, start)
        if schedule.is_steady_until(stop) and start >= self._swing.stop:
            schedule.pass_to(stop)
            return float(self.enabled)
        return self.process(np.ones(stop - start, np.complex64)).real


def catch_up(block: Block, sample_index: int) -> None:
    if sample_index > (schedule := block._scheduled()).position:
        schedule.advance(sample_index)


class Knob:
    """A radio's block during a run, on the network's clock."""

    def __init__(self, block: Block) -> None:
        self.block = block
        guard = vars(block)["set"]
        assert isinstance(guard, SetGuard)
        self.lock: threading.RLock = guard.lock

    def process(self, start: int, x: Samples) -> Samples:
        with self.lock:
            catch_up(self.block, start)
            return self.block.process(x)

    def idle_until(self, sample_index: int) -> None:
        with self.lock:
            catch_up(self.block, sample_index)

    def hold(self, name: str, start: int, stop: int) -> tuple[bool, Any]:
        """If nothing changes in this stretch, move over it and return True and the value."""
        with self.lock:
            catch_up(self.block, start)
            schedule = self.block._scheduled()
            if not schedule.is_steady_until(stop):
                return False, None
            schedule.pass_to(stop)
            return True, getattr(self.block, name)
