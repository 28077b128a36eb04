"""Correlation between the antenna pairs of a MIMO channel (3GPP TS 36.101 Annex B.2.3).

Entry t · rx + r of vec(H) is the link from transmit antenna t to receive antenna r, and
R = E[vec(H) vec(H)^H] = R_tx ⊗ R_rx.
"""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from chanemu.core.arrays import finite_array
from chanemu.core.errors import InputError, suggest
from chanemu.core.stream import MAX_ANTENNAS

Matrix = NDArray[np.complex128]
Direction = Literal["downlink", "uplink"]

# (α at the base station, β at the terminal). TS 36.101 Tables B.2.3.2-1 and B.2.3A.3-1.
_LEVELS = {"low": (0, 0), "medium": (0.3, 0.9), "medium-a": (0.3, 0.3874), "high": (0.9, 0.9)}
_LEVELS |= {"cross-medium": (0.3, 0.6), "cross-high": (0.9, 0.9)}
_UPLINK_LEVELS = {"medium": (0.9, 0.3)}  # TS 36.104 Table B.5.2-1
_POLARISATION_GAMMA = {"cross-medium": 0.2, "cross-high": 0.3}
# The standards publish (R + a I) / (1 + a) where rounding would leave R indefinite.
_LOADING = {
    ("downlink", "high", 4, 2): 0.00010,
    ("downlink", "high", 4, 4): 0.00012,
    ("downlink", "medium", 2, 4): 0.00012,
    ("downlink", "medium", 4, 4): 0.00012,
    ("downlink", "cross-high", 8, 2): 0.00010,
    ("uplink", "high", 2, 4): 0.00010,
    ("uplink", "high", 4, 4): 0.00012,
    ("uplink", "medium", 4, 4): 0.00012,
}
# Tables printed to four decimals miss by about this much.
_ROUNDING = 1e-3


@dataclass(frozen=True, eq=False, repr=False)
class Correlation:
    """A standard level, the whole matrix, or one matrix for each end."""

    level: str = ""
    whole: Matrix | None = None
    tx: Matrix | None = None
    rx: Matrix | None = None

    @classmethod
    def __from_setting__(cls, value: Any) -> "Correlation":
        if isinstance(value, Correlation):
            return value
        if isinstance(value, str) and not value.lstrip().startswith("["):
            name = re.sub(r"[\s_]+", "-", value.strip().lower())
            name = re.sub(r"^(xp|xpol|cross-polari[sz]ed)-", "cross-", name)
            name = {"mediuma": "medium-a", "cross-medium-a": "cross-medium"}.get(name, name)
            if name not in _LEVELS:
                raise InputError(f"no level {value!r}; {suggest(value, _LEVELS)}")
            return cls(name)
        if isinstance(value, tuple) and len(value) == 2 and _has_rows(value[0]):
            value = {"tx": value[0], "rx": value[1]}
        if isinstance(value, Mapping):
            if not value or set(value) - {"tx", "rx"}:
                raise InputError(f"give matrices under the keys tx and rx, not {list(value)}")
            ends = {end: _checked(rows, f"the {end} matrix") for end, rows in value.items()}
            return cls(tx=ends.get("tx"), rx=ends.get("rx"))
        return cls(whole=_checked(value, "the matrix"))

    def __to_setting__(self) -> Any:
        if self.whole is not None:
            return _as_lists(self.whole)
        ends = {"tx": self.tx, "rx": self.rx}
        return self.level or {end: _as_lists(m) for end, m in ends.items() if m is not None}

    def __repr__(self) -> str:
        return repr(self.__to_setting__())

    def matrix(self, tx_antennas: int, rx_antennas: int, direction: Direction) -> Matrix:
        if self.level:
            return _standard(self.level, tx_antennas, rx_antennas, direction)
        if self.whole is not None:
            needs = f"{tx_antennas} transmit and {rx_antennas} receive antennas"
            return _sized(self.whole, tx_antennas * rx_antennas, needs)
        transmit = _sized(self.tx, tx_antennas, f"{tx_antennas} transmit antennas")
        receive = _sized(self.rx, rx_antennas, f"{rx_antennas} receive antennas")
        return np.kron(transmit, receive).astype(np.complex128)


def _has_rows(value: Any) -> bool:
    try:
        return np.ndim(value) == 2
    except ValueError:
        return True


def _as_lists(matrix: Matrix) -> list[list[Any]]:
    return [[str(z).strip("()") if z.imag else z.real for z in row] for row in matrix.tolist()]


def _sized(matrix: Matrix | None, size: int, antennas: str) -> Matrix:
    if matrix is not None and len(matrix) != size:
        raise InputError(
            f"correlation: {antennas} need a {size}×{size} matrix, not {len(matrix)}×{len(matrix)}"
        )
    return np.eye(size, dtype=np.complex128) if matrix is None else matrix


def _checked(rows: Any, name: str) -> Matrix:
    if isinstance(rows, str):
        rows = [row.replace(" ", "").split(",") for row in re.findall(r"\[([^][]*)\]", rows)]
    matrix = finite_array(name, rows, np.complex128).copy()
    if matrix.ndim != 2 or not 0 < matrix.shape[0] == matrix.shape[1] <= MAX_ANTENNAS:
        raise InputError(f"{name} must be square, up to {MAX_ANTENNAS} rows, not {matrix.shape}")
    if (np.abs(matrix.diagonal() - 1) > _ROUNDING).any():
        raise InputError(f"{name} is no correlation: its diagonal must be all ones")
    if (np.abs(matrix) > 1 + _ROUNDING).any():
        raise InputError(f"{name} is no correlation: an entry is larger than 1")
    if (np.abs(matrix - matrix.conj().T) > _ROUNDING).any():
        raise InputError(f"{name} is no correlation: it must be Hermitian (conjugate-symmetric)")
    if (lowest := np.linalg.eigvalsh(matrix)[0]) < -_ROUNDING:
        raise InputError(
            f"{name} is no correlation: it must be positive semi-definite, "
            f"but has the eigenvalue {lowest:.3g}"
        )
    return matrix


def _array(correlation: float, antennas: int) -> NDArray[np.float64]:
    """A uniform linear array whose outermost pair has this correlation."""
    spacing = np.subtract.outer(np.arange(antennas), np.arange(antennas)) / max(antennas - 1, 1)
    return np.asarray(float(correlation) ** spacing**2)


def _standard(level: str, tx: int, rx: int, direction: Direction) -> Matrix:
    uplink = direction == "uplink"
    base, terminal = (rx, tx) if uplink else (tx, rx)
    alpha, beta = (_LEVELS | _UPLINK_LEVELS if uplink else _LEVELS)[level]
    if level in _POLARISATION_GAMMA:
        if base % 2 or terminal % 2:
            raise InputError(f"correlation: {level} needs pairs of antennas, not {tx}×{rx}")
        # Each end lists one polarisation and then the other: ±45° at the base, 90° and 0° at the
        # terminal. Only the two slants correlate, with a sign that the terminal's antenna decides.
        crossed = _POLARISATION_GAMMA[level] * np.kron([[0, 1], [1, 0]], [[-1, 0], [0, 1]])
        gamma = (np.eye(4) + crossed).reshape(2, 2, 2, 2)
        arrays = _array(alpha, base // 2), _array(beta, terminal // 2)
        links = np.einsum("pqPQ,bB,uU->pbquPBQU", gamma, *arrays)
    else:
        links = np.einsum("bB,uU->buBU", _array(alpha, base), _array(beta, terminal))
    links = links.reshape(base, terminal, base, terminal)
    matrix = (links.transpose(1, 0, 3, 2) if uplink else links).reshape(tx * rx, tx * rx)
    loading = _LOADING.get((direction, level, tx, rx), 0)
    return np.asarray((matrix + loading * np.eye(tx * rx)) / (1 + loading), np.complex128)


def square_root(matrix: Matrix) -> Matrix:
    """Return the Hermitian root. Unlike Cholesky's, it exists for a singular matrix too."""
    values, vectors = np.linalg.eigh((matrix + matrix.conj().T) / 2)
    return np.asarray((vectors * np.sqrt(np.maximum(values, 0))) @ vectors.conj().T)


def correlation_matrix(
    correlation: Any, tx_antennas: int, rx_antennas: int, direction: Direction = "downlink"
) -> Matrix:
    """Return R for a level such as "high". Row t · rx_antennas + r is the link from t to r."""
    if direction not in ("downlink", "uplink"):
        raise InputError(f"direction must be downlink or uplink, not {direction!r}")
    counts = tx_antennas, rx_antennas
    if not all(isinstance(count, int | np.integer) and count >= 1 for count in counts) or (
        tx_antennas * rx_antennas > MAX_ANTENNAS
    ):
        raise InputError(f"antenna counts must be whole, with 1 to {MAX_ANTENNAS} pairs in all")
    return Correlation.__from_setting__(correlation).matrix(tx_antennas, rx_antennas, direction)
