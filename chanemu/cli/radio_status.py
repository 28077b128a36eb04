"""Who has joined and left a network, in words."""

import math
import time
from collections.abc import Iterator

from chanemu.runtime.runnable import Runnable, inside_of

# A radio opens its ports some seconds before it transmits.
_PATIENCE_S = 5.0


class RadioStatusLog:
    def __init__(self, graph: Runnable) -> None:
        self._inside = inside_of(graph)
        self._joined_at: dict[str, int | None] = {}
        self._overdue_s: dict[str, float] = {}

    def news(self) -> Iterator[str]:
        """Yield a line for each change since the last call."""
        now_s = time.monotonic()
        for name, radio in self._inside.radio_statistics().items():
            before, now = self._joined_at.get(name), radio.first_sample if radio.present else None
            self._joined_at[name] = now
            if before is not None and now != before:
                yield f"{name} left"
            if now is not None and now != before:
                yield f"{name} joined at {now / (self._inside.graph.sample_rate_hz or 1):.3f} s"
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
                levels = [f"sent {radio.tx_level_dbfs:.1f}"] * (node in run.input_meters)
                levels += [f"received {radio.rx_level_dbfs:.1f}"] * (node in run.output_meters)
                yield f"  {name}: {', '.join(levels)} dBFS"
