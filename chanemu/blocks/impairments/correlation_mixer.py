"""Correlation between streams."""

from typing import Annotated

import numpy as np

from chanemu.blocks.base import Block
from chanemu.core.errors import InputError
from chanemu.core.parameters import Param
from chanemu.core.stream import MAX_ANTENNAS, Samples, StreamFormat, as_samples
from chanemu.kernels.dsp.mixing import mix
from chanemu.models.correlation import Correlation, Direction, square_root


class CorrelationMixer(Block):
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

    def __post_init__(self) -> None:
        self._roots: dict[int, Samples | None] = {}

    def _root(self, rows: int) -> Samples | None:
        """Return √R for this many streams, or None if it changes nothing."""
        if rows not in self._roots:
            ends = self.correlation.tx, self.correlation.rx
            own_tx, own_rx = (None if matrix is None else len(matrix) for matrix in ends)
            rx = self.rx_antennas or own_rx
            tx = self.tx_antennas or own_tx or (max(rows // rx, 1) if rx else 1)
            rx = rx or max(rows // tx, 1)
            try:
                if tx * rx != rows:
                    raise InputError(f"{tx}×{rx} antennas need {tx * rx} streams, not {rows}")
                matrix = self.correlation.matrix(tx, rx, self.direction)
            except InputError as error:
                raise self._named(error) from None
            neutral = np.array_equal(matrix, np.eye(rows))
            self._roots[rows] = None if neutral else square_root(matrix).astype("c8", order="C")
        return self._roots[rows]

    def output_format(self, incoming: StreamFormat) -> StreamFormat:
        self._root(incoming.antennas)
        return incoming

    def _load_kernels(self) -> None:
        mix.load()

    def process(self, x: Samples) -> Samples:
        rows = np.atleast_2d(as_samples(x, "CorrelationMixer"))
        if (root := self._root(len(rows))) is None:
            return self._shaped_like(x, rows.copy())
        y = np.empty_like(rows)
        mix(root, rows, y)
        return self._shaped_like(x, y)
