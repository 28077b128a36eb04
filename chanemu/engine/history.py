"""The values that a block has had, and the cross-fades between them."""

import bisect
import dataclasses
import operator
from collections.abc import Callable
from typing import Generic, NamedTuple, Self, TypeVar

from chanemu.models.paths import FOR_EVER

Value = TypeVar("Value")

_start_of = operator.attrgetter("start")


class Layer(NamedTuple, Generic[Value]):
    """A value that fades in, over the layers before it, between two samples."""

    value: Value
    start: int = 0
    stop: int = 0
    straight: bool = False


class Span(NamedTuple, Generic[Value]):
    """A stretch with the same layers."""

    start: int
    layers: tuple[Layer[Value], ...]
    stop: int = FOR_EVER


@dataclasses.dataclass(frozen=True, eq=False)
class History(Generic[Value]):
    """It never changes, so any thread may read it. A change gives a new one."""

    changes: tuple[Span[Value], ...]
    """What held just after each, the oldest first."""
    first_sample: int = 0
    """What came before is forgotten."""

    @classmethod
    def of(cls, value: Value) -> "History[Value]":
        return cls((Span(0, (Layer(value),)),))

    @property
    def latest(self) -> Value:
        return self.changes[-1].layers[-1].value

    def at(self, sample_index: int) -> Span[Value]:
        after = max(bisect.bisect_right(self.changes, sample_index, key=_start_of), 1)
        start, (first, *later), _ = self.changes[after - 1]
        stop = self.changes[after].start if after < len(self.changes) else FOR_EVER
        layers = [first]
        for layer in later:
            if layer.stop <= sample_index:  # it has taken the place of the one before
                start = max(start, layer.stop)
                layers[-1] = layers[-1]._replace(value=layer.value)
            else:
                stop = min(stop, layer.stop)
                layers.append(layer)
        return Span(start, tuple(layers), stop)

    def fading_to(self, value: Value, start: int, length: int, straight: bool = False) -> Self:
        """Return it with a new latest value. With no `length`, that takes over at once."""
        *older, last = layers = self.at(start).layers
        if not length or (older and (last.start, last.stop) == (start, start + length)):
            return self._with(start, (*older, last._replace(value=value)))
        return self._with(start, (*layers, Layer(value, start, start + length, straight)))

    def mapped(self, function: Callable[[Value], Value], start: int) -> Self:
        """Return it with every value that is still heard replaced from `start` on."""
        layers = self.at(start).layers
        return self._with(
            start, tuple(each._replace(value=function(each.value)) for each in layers)
        )

    def since(self, sample_index: int) -> Self:
        """Return it without what came before this sample."""
        if sample_index <= self.first_sample:
            return self
        first = bisect.bisect_right(self.changes, sample_index, key=_start_of) - 1
        return type(self)(self.changes[first:], sample_index)

    def _with(self, start: int, layers: tuple[Layer[Value], ...]) -> Self:
        kept = self.changes[: bisect.bisect_left(self.changes, start, key=_start_of)]
        return type(self)((*kept, Span(start, layers)), self.first_sample)
