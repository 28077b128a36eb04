"""Correlation between streams."""

import dataclasses
from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np

from chanemu.blocks.compiled import MemorylessBlock
from chanemu.blocks.timeline.change import Transition
from chanemu.core.errors import InputError
from chanemu.core.level_effect import LevelEffect
from chanemu.core.parameters import Param
from chanemu.core.stream import MAX_ANTENNAS, StreamFormat
from chanemu.engine.processors import Operation
from chanemu.engine.step import Step
from chanemu.kernels.dsp.mixing import MATRIX, mix_rows
from chanemu.models.correlation import Correlation, Direction, square_root


class CorrelationMixer(MemorylessBlock):
    """Gives independent streams a correlation R: y = √R x, with the Hermitian root.

    Row t · rx_antennas + r stands for the link from transmit antenna t to receive antenna r.
    """

    correlation: Annotated[
        Correlation, Param("A level such as high, a matrix, or a table of a tx and an rx matrix.")
    ] = Correlation("low")
    tx_antennas: Annotated[
        int | None,
        Param(
            "Transmit antennas. By default the input's rows over rx_antennas, or 1.",
            minimum=1,
            maximum=MAX_ANTENNAS,
        ),
    ] = None
    rx_antennas: Annotated[
        int | None,
        Param(
            "Receive antennas. By default the input's rows over tx_antennas.",
            minimum=1,
            maximum=MAX_ANTENNAS,
        ),
    ] = None
    direction: Annotated[Direction, Param("Which end the base station is.")] = "downlink"

    def output_format(self, incoming: StreamFormat) -> StreamFormat:
        try:
            self._mixing().steps(0, incoming.antennas)
        except InputError as error:
            raise self._named(error) from None
        return incoming

    def level_effect(self) -> LevelEffect:
        return LevelEffect(is_linear=True)

    def _load_kernels(self) -> None:
        super()._load_kernels()
        mix_rows.load()

    def _mixing(self) -> "_Mixing":
        return _Mixing(self.correlation, self.tx_antennas, self.rx_antennas, self.direction)

    def _operation(self, previous: Any, names: frozenset[str], transition: Transition) -> Operation:
        return self._mixing()


@dataclasses.dataclass(frozen=True)
class _Mixing(Operation):
    correlation: Correlation
    tx_antennas: int | None
    rx_antennas: int | None
    direction: Direction

    def steps(self, position: int, antennas: int) -> Sequence[Step]:
        ends = self.correlation.tx, self.correlation.rx
        own_tx, own_rx = (None if matrix is None else len(matrix) for matrix in ends)
        rx = self.rx_antennas or own_rx
        tx = self.tx_antennas or own_tx or (max(antennas // rx, 1) if rx else 1)
        rx = rx or max(antennas // tx, 1)
        if tx * rx != antennas:
            raise InputError(f"{tx}×{rx} antennas need {tx * rx} streams, not {antennas}")
        matrix = self.correlation.matrix(tx, rx, self.direction)
        if np.array_equal(matrix, np.eye(antennas)):
            return []
        root = square_root(matrix).astype(np.complex64, order="C")
        return [Step(mix_rows, MATRIX, (root,), cost_ns=0.15 * antennas, outputs=antennas)]
