"""Statistics and live parameters in Prometheus's text format."""

import math
from collections.abc import Iterator
from typing import Any

from chanemu.control.control import Control
from chanemu.graph.radio import live_blocks

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"

# Name -> the field of the statistics, and what it is. A name that ends in _total is a counter.
_STREAM = {
    "running": ("running", "1 while the stream runs."),
    "input_samples_total": ("samples_in", "Samples read from the first source."),
    "output_samples_total": ("samples_out", "Samples given to the last sink."),
    "sample_rate_hertz": ("sample_rate_hz", "The first source's sample rate."),
    "elapsed_seconds_total": ("elapsed_s", "Wall-clock time since the start."),
    "busy_seconds_total": ("busy_s", "Wall-clock time spent working."),
    "realtime_margin_ratio": ("realtime_margin", "Seconds of signal for each busy second."),
    "queue_seconds": ("queue_s", "Signal that has been read and not yet delivered."),
    "input_level_dbfs": ("input_level_dbfs", "Mean power at the first source."),
    "output_level_dbfs": ("output_level_dbfs", "Mean power at the last sink."),
    "stalled": ("stalled", "1 while the stream waits for an endpoint."),
}
_RADIO = {
    "radio_present": ("present", "1 while the radio is attached."),
    "radio_tx_level_dbfs": ("tx_level_dbfs", "Mean power that the radio sends."),
    "radio_rx_level_dbfs": ("rx_level_dbfs", "Mean power that the radio receives."),
}

_Series = list[tuple[dict[str, str], Any]]


def metrics_text(control: Control) -> str:
    lines = []
    for name, help_text, series in _families(control):
        if name.endswith("_dbfs"):
            series = [(labels, -math.inf if v is None else v) for labels, v in series]
        if known := [(labels, value) for labels, value in series if value is not None]:
            kind = "counter" if name.endswith("_total") else "gauge"
            lines += [f"# HELP chanemu_{name} {help_text}", f"# TYPE chanemu_{name} {kind}"]
            lines += [f"chanemu_{name}{_labels(labels)} {_number(v)}" for labels, v in known]
    return "".join(line + "\n" for line in lines)


def _families(control: Control) -> Iterator[tuple[str, str, _Series]]:
    stats = control.stats()
    stats["stalled"] = stats["waiting_for"] is not None
    for name, (field, help_text) in _STREAM.items():
        yield name, help_text, [({}, stats[field])]
    for name, (field, help_text) in _RADIO.items():
        radios = stats.get("radios", {}).items()
        yield name, help_text, [({"radio": radio}, figures[field]) for radio, figures in radios]
    events = [
        ({"node": node, "event": event}, count)
        for node, counts in stats["counters"].items()
        for event, count in counts.items()
    ]
    yield "events_total", "Irregular events, such as dropped samples.", events
    values = [
        ({"node": name, "parameter": key}, value)
        for node, name in control.names.items()
        for key in live_blocks(node)
        if isinstance(value := getattr(node, key), int | float)
    ]
    yield "parameter", "The value of a live parameter, in the unit that its name ends in.", values


def _labels(labels: dict[str, str]) -> str:
    escapes = {ord("\\"): "\\\\", ord('"'): '\\"', ord("\n"): "\\n"}
    pairs = ",".join(f'{key}="{value.translate(escapes)}"' for key, value in labels.items())
    return f"{{{pairs}}}" if pairs else ""


def _number(value: float) -> str:
    if isinstance(value, int):
        return str(int(value))
    return repr(float(value)).replace("inf", "Inf").replace("nan", "NaN")
