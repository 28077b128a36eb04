"""A generated city centre, for examples and benchmarks.

Each block draws from its own random stream, so a larger city has a smaller one at its centre.
Only the four operations of arithmetic shape it, so it is the same on every machine.
"""

import itertools
import math
from collections.abc import Iterator, Sequence

from chanemu.models.randomness import derive_key, uniforms
from chanemu.scene.geometry.building import Building
from chanemu.scene.geometry.materials import Material

MAX_SIZE_M = 10_000.0
PITCH_M = 100.0

_FACADES = [
    Material(name)
    for name, share in {"brick": 9, "concrete": 7, "marble": 2, "glass": 2}.items()
    for _ in range(share)
]
# By block: the crossing at the origin always has four built corners, and a square is close by.
_FIXED_KINDS = {(0, 0): 1.0, (-1, 0): 1.0, (0, -1): 1.0, (-1, -1): 1.0, (1, 1): 0.05}

_Point = tuple[float, float]


def city_buildings(size_m: float, seed: int) -> Iterator[Building]:
    reach = math.ceil(size_m / 2 / PITCH_M)
    for column, row in itertools.product(range(-reach, reach), repeat=2):
        for building in _Block(seed, column, row).buildings():
            if max(max(abs(x), abs(y)) for x, y in building.footprint_m) <= size_m / 2:
                yield building


class _Plot:
    """A skewed quadrilateral. (u, v) are fractions of its sides; lines of equal u are straight."""

    def __init__(self, corners: Sequence[complex]) -> None:
        self.corners = list(corners)
        """Anticlockwise, as east + j north."""
        a, b, _, d = corners
        self.width_m = abs((b - a).real) + abs((b - a).imag)
        self.depth_m = abs((d - a).real) + abs((d - a).imag)

    def at(self, u: float, v: float) -> complex:
        a, b, c, d = self.corners
        return (a + (b - a) * u) * (1 - v) + (d + (c - d) * u) * v

    def turned(self, quarters: int) -> "_Plot":
        return _Plot(self.corners[quarters:] + self.corners[:quarters])


class _Block:
    def __init__(self, seed: int, column: int, row: int) -> None:
        key = derive_key(seed, "city", column, row)
        self._draws: Iterator[float] = iter(uniforms(key, 1, 512)[0].tolist())
        self._name, self._numbers = f"block ({column}, {row})", itertools.count(1)
        self._kind = _FIXED_KINDS.get((column, row), self._draw())
        self._eaves_m = self._draw(15, 25)
        west, east, south, north = (self._draw(5.5, 11) for _ in range(4))
        insets = (
            (west, south, 1, 1),
            (east, south, -1, 1),
            (east, north, -1, -1),
            (west, north, 1, -1),
        )
        corners = [
            complex(
                (column + (right < 0)) * PITCH_M + right * (x + self._draw(0, 5)),
                (row + (up < 0)) * PITCH_M + up * (y + self._draw(0, 5)),
            )
            for x, y, right, up in insets
        ]
        self._plot = _Plot(corners).turned(int(self._draw(0, 4)))

    def _draw(self, low: float = 0.0, high: float = 1.0) -> float:
        return low + (high - low) * next(self._draws)

    def buildings(self) -> Iterator[Building]:
        plot = self._plot
        if self._kind < 0.04:  # a park
            return
        if self._kind < 0.08:
            yield from self._church(plot)
        elif self._kind < 0.14:
            yield from self._offices(plot)
        elif self._kind < 0.2:
            yield self._palace(plot)
        elif self._kind < 0.5:  # a lane cuts through at an angle
            a, b, c, d = plot.corners
            near, far = self._draw(0.4, 0.6), self._draw(0.4, 0.6)
            yield from self._terraces(
                _Plot([a, plot.at(near - 0.04, 0), plot.at(far - 0.04, 1), d])
            )
            yield from self._terraces(
                _Plot([plot.at(near + 0.04, 0), b, c, plot.at(far + 0.04, 1)])
            )
        else:
            yield from self._terraces(plot)

    def _building(
        self,
        plot: _Plot,
        outline: Sequence[_Point],
        height_m: float,
        material: str = "",
        holes: Sequence[Sequence[_Point]] = (),
    ) -> Building:
        footprint, *courtyards = (
            [(point.real, point.imag) for point in itertools.starmap(plot.at, ring)]
            for ring in (outline, *holes)
        )
        facade = material or _FACADES[int(self._draw(0, len(_FACADES)))]
        name = f"{self._name} no. {next(self._numbers)}"
        return Building(footprint, round(height_m, 1), facade, courtyards, name)

    def _house_height_m(self) -> float:
        exception = self._draw()
        scale = 0.55 if exception < 0.1 else 1.45 if exception > 0.96 else 1.0
        return scale * self._eaves_m + self._draw(-3.5, 3.5)

    def _terraces(self, whole: _Plot) -> Iterator[Building]:
        """Houses wall to wall round a courtyard. Each side starts with its corner house."""
        sides = [whole.turned(quarters) for quarters in range(4)]
        corners = [(self._frontage(s.width_m), self._frontage(s.depth_m)) for s in sides]
        for index, side in enumerate(sides):
            (start, back), end = corners[index], 1 - corners[(index + 1) % 4][1]
            yield self._corner(side, start, back)
            if (gap_m := (end - start) * side.width_m) <= 0:
                continue
            houses = max(1, int(gap_m / self._draw(12, 19)))
            shares = [(n + self._draw(-0.2, 0.2)) / houses for n in range(1, houses)]
            cuts = [start, *(start + (end - start) * share for share in shares), end]
            for left, right in itertools.pairwise(cuts):
                if self._draw() > 0.04:  # or else a gateway
                    yield self._house(side, left, right, wing=index == 0 and whole.width_m > 60)

    def _frontage(self, side_m: float) -> float:
        """A corner house's share of a side. A short side has no room for a house between two."""
        return self._draw(15, 21) / side_m if side_m > 52 else 0.5

    def _house(self, side: _Plot, left: float, right: float, wing: bool) -> Building:
        set_back_m = self._draw(0, 0.6) if self._draw() < 0.88 else self._draw(1.5, 3)
        # In coarse steps, so that neighbours are flush or clearly apart.
        fronts = [int(4 * (set_back_m + self._draw(0, 0.4))) / 4 / side.depth_m for _ in range(2)]
        back = min(int(self._draw(11, 15)) / side.depth_m, 0.4)
        rear = [(right, back), (left, back)]
        if wing and self._draw() < 0.6:
            edge, tip = left + (right - left) * self._draw(0.35, 0.5), self._draw(0.4, 0.65)
            rear = [(right, back), (edge, back), (edge, tip), (left, tip)]
        outline = [(left, fronts[0]), (right, fronts[1]), *rear]
        return self._building(side, outline, self._house_height_m())

    def _corner(self, side: _Plot, width: float, depth: float) -> Building:
        outline = _box(0, 0, width, depth)
        if self._draw() < 0.25:
            outline[:1] = [(0, 3 / side.depth_m), (3 / side.width_m, 0)]
        return self._building(side, outline, self._house_height_m())

    def _church(self, plot: _Plot) -> Iterator[Building]:
        half = [(0.6, 0.35), (0.6, 0.6), (0.7, 0.6), (0.7, 0.74), (0.6, 0.74), (0.56, 0.9)]
        nave = half + [(1 - u, v) for u, v in reversed(half)]
        yield self._building(plot, nave, self._draw(20, 26), "marble")
        yield self._building(plot, _box(0.44, 0.23, 0.56, 0.35), self._draw(45, 65), "marble")

    def _offices(self, plot: _Plot) -> Iterator[Building]:
        back, left = self._draw(0.6, 0.8), self._draw(0.1, 0.5)
        podium = [(0, 0), (1, 0), (1, back), (0.35, back), (0.35, 1), (0, 1)]
        yield self._building(plot, podium, self._draw(9, 15), "concrete")
        yield self._building(plot, _box(left, 0.15, left + 0.4, 0.42), self._draw(35, 60), "glass")

    def _palace(self, plot: _Plot) -> Building:
        wing = self._draw(0.4, 0.6)
        yards = [_box(0.18, 0.18, wing - 0.08, 0.82), _box(wing + 0.08, 0.18, 0.82, 0.82)]
        front = [(0, 0.04), (0.38, 0.04), (0.38, 0), (0.62, 0), (0.62, 0.04), (1, 0.04)]
        return self._building(plot, [*front, (1, 1), (0, 1)], self._eaves_m + 3, holes=yards)


def _box(left: float, front: float, right: float, back: float) -> list[_Point]:
    return [(left, front), (right, front), (right, back), (left, back)]
