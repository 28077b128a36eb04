"""What blocks, sources and sinks have in common."""

import dataclasses
import functools
import hashlib
import secrets
import sys
from collections import Counter
from collections.abc import Mapping
from pathlib import Path
from typing import Annotated, Any

from chanemu.core.parameters import Configurable, Param, Parameter
from chanemu.core.reading import noting_reads

Seed = Annotated[
    int | None,
    Param("Selects the random stream. One is drawn if it is left out.", minimum=0, maximum=2**64),
]
SEED = Parameter.from_annotation("seed", Seed)


NOTES = "_chanemu_notes"  # users' blocks may have any plain name


def draw_seed() -> int:
    """Return a fresh seed that is short enough to retype, and exact in JSON."""
    return secrets.randbelow(10**12)


def derive_seed(seed: int, key: str) -> int:
    digest = hashlib.sha256(f"{seed}/{key}".encode()).digest()
    return int.from_bytes(digest[:6])  # 48 bits are exact in JSON


@dataclasses.dataclass(frozen=True)
class Notes:
    """What the package knows of a node beside its settings."""

    files_read: tuple[Path, ...] = ()
    """Its profiles, maps and routes, which no output may replace."""
    as_written: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    """The settings that its text gave, before they were converted."""
    derived_seed: int | None = None
    drawn_seed: int | None = None
    stream_carrier_hz: float | None = None
    expects_noise: bool = False
    """Noise is added later, or its lack has been warned of."""


def notes_of(node: "Node") -> Notes:
    notes: Notes = vars(node).get(NOTES) or Notes()
    return notes


def note(node: "Node", **facts: Any) -> None:
    vars(node)[NOTES] = dataclasses.replace(notes_of(node), **facts)


def note_files(node: "Node", *paths: Path) -> None:
    note(node, files_read=(*notes_of(node).files_read, *paths))


def assign_seed(node: "Node", seed: int | None) -> None:
    """Past `set`, which refuses a prepared block another seed."""
    vars(node)["seed"] = seed


def has_own_seed(node: "Node") -> bool:
    return node.settings.get("seed") not in (None, notes_of(node).derived_seed)


def seed_node(node: "Node", graph_seed: int, key: str) -> None:
    """A derived seed stays on the node, for ground truth, but yields to the next run's."""
    if "seed" in node.settings and not has_own_seed(node):
        assign_seed(node, derived := derive_seed(graph_seed, key))
        note(node, derived_seed=derived)


def seed_alone(node: "Node", run_seed: int | None) -> None:
    """Give it the seed that a flowgraph would. With none for the run, draw one if it has none."""
    if "seed" not in (settings := node.settings):
        return
    if run_seed is not None:
        if settings["seed"] == notes_of(node).drawn_seed:
            assign_seed(node, None)
        seed_node(node, run_seed, type(node).__name__)
    elif settings["seed"] is None:
        assign_seed(node, drawn := draw_seed())
        note(node, drawn_seed=drawn)


def load_kernels(node: "Node") -> None:
    node._load_kernels()


def is_built_in(kind: type) -> bool:
    """Say whether a class is chanemu's own, so that what it does is known."""
    return kind.__module__.startswith("chanemu.")


class Node(Configurable, parameters=False):
    """Anything that `>>` can wire into a flowgraph.

    A subclass need not call `__init__`, so all state here has a class-level default.
    """

    def __init__(self, *first: Any, **settings: Any) -> None:
        with noting_reads() as paths:
            super().__init__(*first, **settings)
        note_files(self, *paths)

    def __rshift__(self, downstream: Any) -> Any:
        return sys.modules["chanemu"].__join__(self, downstream)

    def __rrshift__(self, upstream: Any) -> Any:
        return sys.modules["chanemu"].__join__(upstream, self)

    @functools.cached_property
    def counters(self) -> Counter[str]:
        """Irregular events so far, such as `non_finite_samples` or `clipped_samples`."""
        return Counter()

    def _load_kernels(self) -> None:
        """Compile or load compiled code, so that the first live sample does not wait for it."""
