"""Who has joined and left a network, in words."""

import itertools
import math
import time
from collections.abc import Iterator

from chanemu.control.network_table import Table, percent, tables_of
from chanemu.runtime.runnable import Runnable, inside_of
from chanemu.runtime.statistics import RadioStatistics

# A radio opens its ports some seconds before it transmits.
_PATIENCE_S = 5.0
_TABLE_PERIOD_S = 0.5


class RadioStatusLog:
    def __init__(self, graph: Runnable) -> None:
        self._inside = inside_of(graph)
        self._joined_at: dict[str, int | None] = {}
        self._overdue_s: dict[str, float] = {}
        self._levels: dict[str, str] = {}
        self._table: list[str] = []
        self._table_due_s = -math.inf

    def news(self) -> Iterator[str]:
        """Yield a line for each change since the last call."""
        now_s = time.monotonic()
        for name, radio in self._inside.radio_statistics().items():
            before, now = self._joined_at.get(name), radio.first_sample if radio.present else None
            self._joined_at[name] = now
            if before is not None and now != before:
                yield f"{name} has hung, and the others go on" if radio.is_hung else f"{name} left"
            if now is not None and now != before:
                yield f"{name} joined at {now / (self._inside.graph.sample_rate_hz or 1):.3f} s"
            if (news := _level_news(radio)) and news != self._levels.get(name):
                self._levels[name] = news
                yield f"{name}: {news}"
            if not radio.waiting_for:
                self._overdue_s.pop(name, None)
            elif now_s > self._overdue_s.setdefault(name, now_s + _PATIENCE_S):
                self._overdue_s[name] = math.inf
                yield f"{name} has not joined: waiting for {radio.waiting_for}"

    def levels(self) -> Iterator[str]:
        for name, radio in self._inside.radio_statistics().items():
            if radio.first_sample is None:
                yield f"  {name}: never joined"
            else:
                node, run = self._inside.graph.radios[name], self._inside.scheduler
                assert run
                duty = f" for {percent(radio.duty_cycle)} of the time" * (
                    0 < radio.duty_cycle < 0.995
                )
                levels = [f"sent {radio.tx_level_dbfs:z.1f} dBFS{duty}"] * (
                    node in run.input_meters
                )
                levels += [f"received {radio.rx_level_dbfs:z.1f} dBFS"] * (
                    node in run.output_meters
                )
                yield f"  {name}: {', '.join(levels)}"

    def table(self) -> list[str]:
        """Return the radios beside the links, or nothing for a flowgraph."""
        if not self._inside.graph.radios:
            return []
        if time.monotonic() >= self._table_due_s:
            radios, links = map(_aligned, tables_of(self._inside))
            pairs = itertools.zip_longest(radios, links, fillvalue="")
            width = len(radios[0])
            self._table = [f"  {left:{width}}   {right}".rstrip() for left, right in pairs]
            self._table_due_s = time.monotonic() + _TABLE_PERIOD_S
        return self._table


def _aligned(table: Table) -> list[str]:
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return [
        " ".join(
            cell.ljust(width) if number < 2 else cell.rjust(width)
            for number, (cell, width) in enumerate(zip(row, widths, strict=True))
        )
        for row in table
    ]


def _level_news(radio: RadioStatistics) -> str | None:
    if radio.stack_level_origin == "measured":
        return f"measured stack_level_db = {radio.stack_level_db:.1f}"
    if radio.stack_level_origin == "each burst":
        return "each burst is scaled so that its subcarriers are at 0 dBFS"
    if radio.stack_level_origin == "stock" and radio.duty_cycle:
        return f"taking the stock stack_level_db = {radio.stack_level_db:.1f}"
    return None
