"""The blocks behind the live parameters of radios and links, which time, ramp and log them."""

from chanemu.blocks.gate import Gate, Gating
from chanemu.core.units import amplitude_from_db


class TxLevel(Gate):
    tx_reference_db: float = 0.0

    _cross_faded = frozenset({"tx_reference_db"})

    def _gating(self) -> Gating:
        return Gating(amplitude_from_db(-self.tx_reference_db), True)


class RxLevel(Gate):
    rx_reference_db: float = 0.0

    _cross_faded = frozenset({"rx_reference_db"})

    def _gating(self) -> Gating:
        return Gating(amplitude_from_db(self.rx_reference_db), True)


class Switch(Gate):
    enabled: bool = True

    _gate_name = "enabled"

    def _gating(self) -> Gating:
        return Gating(1, self.enabled)
