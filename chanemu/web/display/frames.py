"""One view of one run, and the frames that show it.

A frame is the length of a JSON header as four bytes, the header, and the arrays that it lists.
"""

import dataclasses
import json
import math
import struct
import time
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from chanemu.blocks.channels.ray_model import RayModel
from chanemu.blocks.channels.ray_traced import RayTraced
from chanemu.blocks.channels.reader import ChannelReader
from chanemu.control.description import steerable
from chanemu.control.network_table import tables_of
from chanemu.core.errors import InputError
from chanemu.runtime.runnable import Runnable, graph_of, inside_of
from chanemu.web.display import controls, map_view, response, spectrum
from chanemu.web.display.levels import Levels
from chanemu.web.display.views import Parts, Point, View, diagram

Arrays = dict[str, np.ndarray]

_TABLES_PERIOD_S = 0.3


class Choice(NamedTuple):
    """What a browser asks to see. Browsers that ask alike share their frames."""

    view: int = 0
    rx: int = 0
    tx: int = 0
    span_s: float | None = None


def encode(header: Mapping[str, Any], arrays: Arrays) -> bytes:
    listed = [[name, array.dtype.name, array.size] for name, array in arrays.items()]
    text = json.dumps({**header, "arrays": listed}, separators=(",", ":")).encode()
    text += b" " * (-len(text) % 4)  # typed arrays must be aligned
    return b"".join([struct.pack("<I", len(text)), text, *(a.tobytes() for a in arrays.values())])


def _finite(value: Any) -> Any:
    return None if isinstance(value, float) and not math.isfinite(value) else value


class Scope:
    """Only one thread at a time may use it."""

    def __init__(self, graph: Runnable, view: View, choice: Choice, parts: Parts | None) -> None:
        self.view, self.parts = view, parts
        self._graph, self._choice = graph, choice
        names = graph_of(graph).names
        self._names = {node: names[node] for node in view.topology.order}
        self._steerable = {node: steerable(node) for node in self._names}
        self._levels = parts and Levels(view, parts)
        channel = view.channel if parts else None
        self._reader = ChannelReader(channel, view.is_reversed) if channel else None
        self._history: response.History | None = None
        self._rays = map_view.Rays()
        self._routes_of: object = None
        self._tables_due_s = -math.inf
        self.routes: list[dict[str, Any] | None] = []
        """Replaced whenever an end is given another route."""

    @property
    def points(self) -> tuple[Point, ...]:
        return self.parts if self.parts else ()

    def layout(self) -> dict[str, Any]:
        """Return what stays the same for as long as this scope lasts."""
        names, view = self._names, self.view
        formats = [dataclasses.asdict(point.format) for point in self.points]
        rate_hz = formats[0]["sample_rate_hz"] if formats else 1e6
        channel = view.channel if self.parts else None
        return {
            "diagram": diagram(self._graph, view),
            "first": names[view.first],
            "last": names[view.last],
            "channel": view.channel and names[view.channel],
            "link": view.link and names[view.link],
            "formats": formats,
            "antennas": self._antennas(),
            "knobs": [[name, controls.controls_of(node, rate_hz)] for node, name in names.items()],
            "scene": map_view.outlines(channel.scene) if isinstance(channel, RayTraced) else None,
            "waterfall": {"columns": response.COLUMNS, "step_db": response.STEP_DB},
            "noise_bins": spectrum.NOISE_BINS,
            "spans_s": response.SPANS_S,
        }

    def _antennas(self) -> tuple[int, int]:
        if self.parts is None:
            return 1, 1
        before, after = self.parts
        own = self._reader.antennas if self._reader else None
        return own or (after.format.antennas, before.format.antennas)

    def frame(self, statistics: Mapping[str, Any]) -> bytes:
        header: dict[str, Any] = {
            "running": inside_of(self._graph).running,
            "statistics": {key: _finite(value) for key, value in statistics.items()},
            "values": [
                [self._names[node], {key: controls.shown(getattr(node, key, None)) for key in keys}]
                for node, keys in self._steerable.items()
            ],
        }
        if graph_of(self._graph).radios:
            links = graph_of(self._graph).links.items()
            header["links"] = {name: link.settings["enabled"] for name, link in links}
            if time.monotonic() >= self._tables_due_s:
                self._tables = tables_of(inside_of(self._graph))
                self._tables_due_s = time.monotonic() + _TABLES_PERIOD_S
            header["tables"] = self._tables
        arrays: Arrays = {}
        antennas = self._choice.tx, self._choice.rx
        for name, point, antenna in zip(("before", "after"), self.points, antennas, strict=False):
            spectrum.open_tap(point)
            levels = spectrum.spectrum_dbfs(point, min(antenna, point.format.antennas - 1))
            if levels is not None:
                arrays[name] = levels
        if self._levels:
            header["levels"] = self._levels.read()
        if self._reader:
            try:
                self._add_channel(self._reader, header, arrays)
            except Exception as error:
                # With no lock, this can catch a reset half made. The next frame will not.
                header["fault"] = str(error) if isinstance(error, InputError) else repr(error)
        return encode(header, arrays)

    def _add_channel(self, reader: ChannelReader, header: dict[str, Any], arrays: Arrays) -> None:
        reader.catch_up()
        channel, model = reader.channel, reader.model
        if isinstance(model, RayModel):
            if self._routes_of != model.ends:
                self._routes_of, self.routes = model.ends, map_view.routes(model)
            header["map"] = self._rays.read(model, reader.position)
        now, pair = max(reader.position - 1, 0), reader.pair(self._choice.rx, self._choice.tx)
        segment = reader.segment_at(now)
        doppler_hz, history = response.doppler_hz(reader, segment), self._history
        span_s = self._choice.span_s or response.fitting_span_s(
            doppler_hz, history.span_s if history else None
        )
        if history is None or history.span_s != span_s:
            history = self._history = response.History(span_s, pair, channel.real_signal)
        with np.errstate(all="ignore"):  # a gain may be too large to square
            figures, paths = response.paths_at(reader, segment, now, pair)
            history.advance(reader, figures["paths"])
        header["channel"] = {key: _finite(value) for key, value in figures.items()} | {
            "span_s": span_s,
            "doppler_hz": doppler_hz,
            "sample_rate_hz": channel.sample_rate_hz,
            "real": channel.real_signal,
        }
        arrays |= paths
        arrays |= {"carrier_db": history.carrier_db, "total_db": history.total_db}
        arrays |= {"peaks_db": history.peaks_db, "steps_down": history.steps_down}
