"""Compares the level that an input has with the level that its blocks were told."""

import contextlib
import math
from typing import TYPE_CHECKING

import numpy as np

from chanemu.blocks.base import Block
from chanemu.core.errors import ChanemuError, warn
from chanemu.core.node import Node
from chanemu.core.stream import Chunk, Samples
from chanemu.io.base import Source
from chanemu.runtime.directory import command_name
from chanemu.runtime.flowgraph import Flowgraph
from chanemu.runtime.statistics import Statistics

if TYPE_CHECKING:
    from chanemu.runtime.directory import Graph

_TOLERANCE_DB = 6.0
_ABSURD_DBFS = 40.0
_LIVE_VERDICT_S = 5.0
_HEAD_VALUES, _HEAD_BUFFERS = 2**20, 4096
_WINDOW_SAMPLES = 64
# Windows this near to the strongest are part of a burst.
_BURST_RANGE = 0.1
# A mean this far above that of the stream's head holds bursts that the head lacks.
_UNSEEN_DB = 1.0
_KEEP_LEVEL = frozenset(
    {"awgn", "birth-death", "clock", "delay", "interferer", "iq", "moving", "offset"}
    | {"phase-noise", "quantize", "resample", "train"}
)
_RATIOS = {"snr_db": "SNR", "cir_db": "C/I"}


class LevelWatch:
    """Make it before the stream starts. It reads the meters that a run has anyway."""

    def __init__(self, graph: "Graph") -> None:
        self._graph = graph
        self._has_judged = False
        self._warned: set[Node] = set()
        self._heads: dict[Source, _Head] = {}
        if isinstance(graph, Flowgraph):
            for block in graph._topology.blocks:
                if chain := _chain_to(graph, block):
                    self._head_of(chain[0])

    def is_due(self, now: Statistics) -> bool:
        """A live stream may never end, so it is also judged once on the way."""
        due_samples = _LIVE_VERDICT_S * (now.sample_rate_hz or math.inf)
        return now.total_samples is None and now.samples_in >= due_samples and not self._has_judged

    def judge(self) -> None:
        self._has_judged = True
        graph = self._graph
        if not isinstance(graph, Flowgraph):
            for name, radio in graph.radio_statistics().items():
                node = graph.radios[name]
                if (level_db := radio.tx_level_dbfs) > _ABSURD_DBFS:
                    fix = f"set its tx_reference_db to {node.tx_reference_db + level_db:.0f}"
                    self._warn(node, f"{name} sends {level_db:.1f} dBFS; {fix}")
            return
        for circuit in graph._run.circuits if graph._run else ():
            for source, feed in circuit.feeds.items():
                self.judge_input(source, feed.meter.level_dbfs(recent=False))

    def judge_input(self, source: Source, mean_db: float) -> None:
        graph = self._graph
        assert isinstance(graph, Flowgraph)
        found = f"{graph.name_of(source)} is at {mean_db:.1f} dBFS"
        blocks = {
            block: chain[1]
            for block in graph._topology.blocks
            if (chain := _chain_to(graph, block)) and chain[0] is source
        }
        is_stated = any(_fits(block, mean_db, gain_db) for block, gain_db in blocks.items())
        if mean_db > _ABSURD_DBFS and not is_stated:
            self._warn(source, f"{found}; {_cure(source, mean_db)}")
            return
        for block, gain_db in blocks.items():
            if mean_db == -math.inf or _fits(block, mean_db, gain_db):
                continue
            level_db = self._head_of(source).level_while_on_db(mean_db)
            if level_db is None:  # bursts can only be stronger than the mean
                if min(mean_db, mean_db + gain_db) < block.settings["signal_power_db"]:
                    continue
                level_db = mean_db
            if not _fits(block, level_db, gain_db):
                self._warn(block, f"{graph.name_of(block)}: {_mismatch(block, level_db, gain_db)}")

    def _head_of(self, source: Source) -> "_Head":
        if source not in self._heads:
            self._heads[source] = _Head(source)
        return self._heads[source]

    def _warn(self, node: Node, message: str) -> None:
        if node not in self._warned:
            self._warned.add(node)
            warn(message)


class _Head:
    """The first samples of an input. A file is read again, and a live input is overheard."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._buffers: list[Samples] = []
        self._values = 0
        if source.live:
            vars(source)["read"] = self._overhear

    def _overhear(self) -> Chunk | None:
        chunk = type(self._source).read(self._source)
        if not self._keep(chunk):
            del vars(self._source)["read"]  # so the rest of the stream pays nothing
        return chunk

    def _keep(self, chunk: Chunk | None) -> bool:
        """Say whether more is wanted."""
        if chunk is None:
            return False
        self._buffers.append(chunk.samples[..., :_HEAD_VALUES].copy())
        self._values += chunk.samples.size
        return self._values < _HEAD_VALUES and len(self._buffers) < _HEAD_BUFFERS

    def _read_again(self) -> None:
        from chanemu.tools.sweep.template import fresh_source

        with (
            contextlib.suppress(ChanemuError, OSError),  # it may have been moved
            contextlib.closing(fresh_source(self._source)) as twin,
        ):
            twin.check()
            twin.open()
            while self._keep(twin.read()):
                pass

    def level_while_on_db(self, mean_db: float) -> float | None:
        """Return the power of the bursts, or of a steady signal. None if the head cannot tell."""
        if not self._buffers and not self._source.live:
            self._read_again()
        if not self._buffers:
            return None
        rows = np.concatenate([np.atleast_2d(x) for x in self._buffers[:]], axis=1)
        powers = np.nan_to_num(np.abs(rows), posinf=0).astype(np.float64) ** 2
        starts = np.arange(0, rows.shape[1], _WINDOW_SAMPLES)
        if not powers.any() or mean_db > (head_db := _db(powers.mean())) + _UNSEEN_DB:
            return None
        windows = np.add.reduceat(powers.mean(axis=0), starts) / _WINDOW_SAMPLES
        on_db = _db(windows[windows >= _BURST_RANGE * windows.max()].mean())
        return max(on_db, head_db)


def _db(power: float) -> float:
    return 10 * math.log10(power)


def _chain_to(graph: Flowgraph, block: Block) -> tuple[Source, float] | None:
    """Return the one input that feeds a block's signal_power_db, and the mean gain on the way.

    None if the block makes no use of it, or if the gain cannot be known.
    """
    settings = block.settings
    uses = (*_RATIOS, "noise_figure_db", "reference_dbm")
    if "signal_power_db" not in settings or all(settings.get(name) is None for name in uses):
        return None
    node: Node = block
    gain_db = 0.0
    while len(feeders := graph._topology.inputs[node]) == 1:
        if isinstance(node := feeders[0], Source):
            return node, gain_db
        if (own_db := _mean_gain_db(node)) is None:
            return None
        gain_db += own_db
    return None


def _mean_gain_db(node: Node) -> float | None:
    kind, settings = command_name(node), node.settings
    if not type(node).__module__.startswith("chanemu."):
        return None
    if kind == "gain":
        return float(settings["gain_db"])
    if kind in ("fading", "tdl") and settings.get("normalize", True):
        return _db(settings["tx_antennas"])
    return 0.0 if kind in _KEEP_LEVEL else None


def _fits(block: Block, level_db: float, gain_db: float) -> bool:
    """The stated power may be that before a loss, which is then meant to lower the SNR."""
    stated_db = block.settings["signal_power_db"]
    return any(abs(level_db + gain - stated_db) <= _TOLERANCE_DB for gain in (0, gain_db))


def _mismatch(block: Block, level_db: float, gain_db: float) -> str:
    settings, arriving_db = block.settings, level_db + gain_db
    error_db = arriving_db - settings["signal_power_db"]
    effect = f"the link budget is off by {error_db:+.0f} dB"
    for name, ratio in _RATIOS.items():
        if (asked_db := settings.get(name)) is not None:
            effect = f"the {ratio} is {round(asked_db + error_db)} dB, not {asked_db:g}"
    fix = f"set signal_power_db={round(arriving_db)}"
    return f"its input is at {arriving_db:.1f} dBFS, so {effect}; {fix}"


def _cure(source: Source, level_db: float) -> str:
    settings = source.settings
    if "reference_db" in settings:
        return f"set its reference_db to {settings['reference_db'] + level_db:.0f}"
    if "format" in settings:
        return "is the format right? numpy's complex128 needs ?format=cf64"
    return "does the sender send complex64? If so, put a gain block first"
