"""A network at a glance, as the terminal and the web page show it."""

import math

from chanemu.core.units import format_quantity
from chanemu.runtime.runnable import Inside
from chanemu.runtime.statistics import LinkStatistics, RadioStatistics

Table = list[list[str]]
"""Its first row is the head."""

_UNKNOWN = "-"


def tables_of(inside: Inside) -> tuple[Table, Table]:
    """Return that of the radios, and that of each direction of each link."""
    radios, links = inside.radio_statistics(), inside.link_statistics()
    radio_rows = [[name, *_radio_cells(radio)] for name, radio in radios.items()]
    link_rows = [
        [name, _link_state(link, inside), *_link_cells(link)] for name, link in links.items()
    ]
    return (
        [["radio", "state", "tx dBFS", "duty", "rx dBFS"], *radio_rows],
        [["link", "state", "loss dB", "SNR dB", "delay"], *link_rows],
    )


def _radio_cells(radio: RadioStatistics) -> list[str]:
    if not radio.present:
        state = "hung" if radio.is_hung else "absent" if radio.first_sample is None else "left"
        return [state, *[_UNKNOWN] * 3]
    duty = percent(radio.duty_cycle)
    return ["on", _decibels(radio.tx_level_dbfs), duty, _decibels(radio.rx_level_dbfs)]


def _link_state(link: LinkStatistics, inside: Inside) -> str:
    is_enabled = inside.graph.links[link.link].settings["enabled"]
    return "on" if link.active else "idle" if is_enabled else "off"


def _link_cells(link: LinkStatistics) -> list[str]:
    delay = _UNKNOWN if link.delay_s is None else format_quantity(link.delay_s, "s", 3)
    return [_decibels(link.loss_db), _decibels(link.snr_db), delay]


def _decibels(value: float | None) -> str:
    return _UNKNOWN if value is None or math.isinf(value) else f"{value:z.1f}"


def percent(share: float) -> str:
    return f"{100 * share:.{0 if share >= 0.0995 or not share else 1}f}%"
