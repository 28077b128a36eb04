"""What a block hands to compiled code: a kernel, its state, and how far it can go."""

import array
import dataclasses
from collections.abc import Callable
from typing import Any

from chanemu.kernels.dsp import linear
from chanemu.kernels.jit.compiler import Kernel
from chanemu.kernels.jit.records import Layout
from chanemu.models.paths import FOR_EVER


@dataclasses.dataclass(eq=False)
class Step:
    """One kernel's part in a program. Unless it gives `outputs`, it can work in place."""

    kernel: Kernel
    layout: Layout
    arguments: tuple[Any, ...]
    _: dataclasses.KW_ONLY
    cost_ns: float = 0.2
    """For each sample of each output, on the scale of the costs in plan.py."""
    limit: int = FOR_EVER
    """The sample from which it no longer holds."""
    counter: str = ""
    """What the kernel's result counts."""
    outputs: int | None = None
    antenna: int | None = None
    """The one antenna that it serves. The steps for the others follow it."""
    hop: int = 1
    origin: int = 0
    """Its rounding stays the same if a buffer is cut a multiple of `hop` after `origin`."""
    memory_samples: int = 0
    """How much past input its state holds."""
    reach_samples: int = 0
    """How much of that it reads."""
    spare: Callable[[int], "Step"] | None = None
    """If it has state, gives a twin with its own for each further piece of a long buffer."""
    grid: object = None
    """Filters with equal grids can share their transforms."""
    like: dataclasses.InitVar["Step | None"] = None
    """An earlier step with mostly the same arguments, which are then not packed again."""

    def __post_init__(self, like: "Step | None") -> None:
        if like is None:
            self._words = self.layout.pack(*self.arguments)
        else:
            self._words = self.layout.repack(like._words, like.arguments, self.arguments)  # noqa: SLF001
        self._record = array.array("q", self._words)

    @property
    def call(self) -> tuple[int, int, int]:
        """The kernel's address, and the record's address and length."""
        return self.kernel.address, *self._record.buffer_info()

    @property
    def real_gain(self) -> float | None:
        """What it multiplies by, if it does no more than that."""
        is_real = self.kernel is linear.scale and not self.arguments[1]
        return self.arguments[0] if is_real else None

    def __getstate__(self) -> dict[str, Any]:
        """Addresses mean nothing to a copy."""
        return {field.name: getattr(self, field.name) for field in dataclasses.fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        vars(self).update(state)
        self.__post_init__(None)


def scaling(factor: complex) -> Step:
    return Step(linear.scale, linear.COMPLEX_NUMBER, (factor.real, factor.imag))


def counting(counter: str) -> Step:
    """It writes nothing, so it must follow another step."""
    return Step(linear.count_samples, Layout(), (), cost_ns=0, counter=counter)
