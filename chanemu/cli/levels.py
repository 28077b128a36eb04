"""Compares the level that an input has with the level that its blocks were told."""

import contextlib
import math

import numpy as np

from chanemu.blocks.base import Block, level_effect_of
from chanemu.core.errors import ChanemuError, warn
from chanemu.core.node import Node
from chanemu.core.stream import Samples
from chanemu.graph.topology import Topology
from chanemu.io.base import Source, unopened_copy
from chanemu.runtime.runnable import Runnable, inside_of
from chanemu.runtime.statistics import Statistics

_TOLERANCE_DB = 6.0
_ABSURD_DBFS = 40.0
_LIVE_VERDICT_S = 5.0
_HEAD_VALUES = 2**20
_WINDOW_SAMPLES = 64
# Windows this near to the strongest are part of a burst.
_BURST_RANGE = 0.1
# A mean this far above that of the stream's head holds bursts that the head lacks.
_UNSEEN_DB = 1.0


class LevelWatch:
    """Make it before the stream starts. It reads the meters that a run has anyway."""

    def __init__(self, graph: Runnable) -> None:
        self._inside = inside_of(graph)
        self._topology = self._inside.graph.topology
        self._has_judged = False
        self._warned: set[Node] = set()
        chains = (_chain_to(self._topology, block) for block in self._topology.blocks)
        self._heads: dict[Node, _Head] = {chain[0]: _Head(chain[0]) for chain in chains if chain}
        self._inside.overheard.update(
            {s: head.keep for s, head in self._heads.items() if head.is_live}
        )

    def is_due(self, now: Statistics) -> bool:
        """A live stream may never end, so it is also judged once on the way."""
        due_samples = _LIVE_VERDICT_S * (now.sample_rate_hz or math.inf)
        return now.total_samples is None and now.samples_in >= due_samples and not self._has_judged

    def judge(self) -> None:
        self._has_judged = True
        run = self._inside.scheduler
        for node, meter in run.input_meters.copy().items() if run else ():
            self.judge_input(node, meter.level_dbfs(recent=False))

    def judge_input(self, source: Node, mean_db: float) -> None:
        """Judge the level of a source, or of what a radio transmits."""
        names = self._topology.names
        blocks = {
            block: chain[1]
            for block in self._topology.blocks
            if (chain := _chain_to(self._topology, block)) and chain[0] is source
        }
        is_stated = any(_fits(block, mean_db, gain_db) for block, gain_db in blocks.items())
        if mean_db > _ABSURD_DBFS and not is_stated:
            self._warn(source, f"{names[source]} {_absurdity(source, mean_db)}")
            return
        for block, gain_db in blocks.items():
            if mean_db == -math.inf or _fits(block, mean_db, gain_db):
                continue
            level_db = self._heads[source].level_while_on_db(mean_db)
            if level_db is None:  # bursts can only be stronger than the mean
                if min(mean_db, mean_db + gain_db) < _stated_db(block):
                    continue
                level_db = mean_db
            if not _fits(block, level_db, gain_db):
                self._warn(block, f"{names[block]}: {_mismatch(block, level_db, gain_db)}")

    def _warn(self, node: Node, message: str) -> None:
        if node not in self._warned:
            self._warned.add(node)
            warn(message)


class _Head:
    """The first samples of an input. A file is read again, and a live input is overheard."""

    def __init__(self, source: Source) -> None:
        self._source, self.is_live = source, source.live
        self._values = np.empty(_HEAD_VALUES, np.complex64)
        """The antennas of each instant are side by side."""
        self._count, self._antennas = 0, 1
        if self.is_live:  # a page that is first touched in the stream would delay its buffer
            self._values.fill(0)

    def keep(self, samples: Samples) -> bool:
        """Say whether more is wanted."""
        if samples.ndim > 1:
            self._antennas, samples = len(samples), samples[:, :_HEAD_VALUES].T.ravel()
        room = self._values[self._count : self._count + len(samples)]
        room[:] = samples[: len(room)]
        self._count += len(room)
        return self._count < _HEAD_VALUES

    def _read_again(self) -> None:
        with (
            contextlib.suppress(ChanemuError, OSError),  # it may have been moved
            contextlib.closing(unopened_copy(self._source)) as twin,
        ):
            twin.check()
            twin.open()
            while (chunk := twin.read()) and self.keep(chunk.samples):
                pass

    def level_while_on_db(self, mean_db: float) -> float | None:
        """Return the power of the bursts, or of a steady signal. None if the head cannot tell."""
        if not self._count and not self._source.live:
            self._read_again()
        if not (length := self._count // self._antennas):
            return None
        rows = self._values[: length * self._antennas].reshape(length, -1).T
        powers = np.nan_to_num(np.abs(rows), posinf=0).astype(np.float64) ** 2
        starts = np.arange(0, rows.shape[1], _WINDOW_SAMPLES)
        if not powers.any() or mean_db > (head_db := _db(powers.mean())) + _UNSEEN_DB:
            return None
        windows = np.add.reduceat(powers.mean(axis=0), starts) / _WINDOW_SAMPLES
        on_db = _db(windows[windows >= _BURST_RANGE * windows.max()].mean())
        return max(on_db, head_db)


def _db(power: float) -> float:
    return 10 * math.log10(power)


def _chain_to(topology: Topology, block: Block) -> tuple[Source, float] | None:
    """Return the one input that feeds a block's signal_power_db, and the mean gain on the way.

    None if the block makes no use of it, or if the gain cannot be known.
    """
    if block.level_effect().signal_power_db is None:
        return None
    node: Node = block
    gain_db = 0.0
    while len(feeders := topology.inputs[node]) == 1:
        if isinstance(node := feeders[0], Source):
            return node, gain_db
        if not isinstance(node, Block) or (own_db := level_effect_of(node).gain_db) is None:
            return None
        gain_db += own_db
    return None


def _stated_db(block: Block) -> float:
    return block.level_effect().signal_power_db or 0.0


def _fits(block: Block, level_db: float, gain_db: float) -> bool:
    """The stated power may be that before a loss, which is then meant to lower the SNR."""
    stated_db = _stated_db(block)
    return any(abs(level_db + gain - stated_db) <= _TOLERANCE_DB for gain in (0, gain_db))


def _mismatch(block: Block, level_db: float, gain_db: float) -> str:
    arriving_db = level_db + gain_db
    error_db = arriving_db - _stated_db(block)
    effect = f"the link budget is off by {error_db:+.0f} dB"
    if ratio := block.level_effect().ratio:
        effect = f"the {ratio[0]} is {round(ratio[1] + error_db)} dB, not {ratio[1]:g}"
    fix = f"set signal_power_db={round(arriving_db)}"
    return f"its input is at {arriving_db:.1f} dBFS, so {effect}; {fix}"


def _absurdity(source: Node, level_db: float) -> str:
    if (reference_db := source.settings.get("tx_reference_db")) is not None:
        return (
            f"sends {level_db:.1f} dBFS while it is on; set its tx_reference_db to "
            f"{reference_db + level_db:.0f}"
            + ", or name its stack"
            * (not source.settings["stack"])
        )
    return f"is at {level_db:.1f} dBFS; {_cure(source, level_db)}"


def _cure(source: Node, level_db: float) -> str:
    settings = source.settings
    if "reference_db" in settings:
        return f"set its reference_db to {settings['reference_db'] + level_db:.0f}"
    if "format" in settings:
        return "is the format right? numpy's complex128 needs ?format=cf64"
    return "does the sender send complex64? If so, put a gain block first"
