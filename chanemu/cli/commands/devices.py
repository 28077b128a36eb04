"""`chanemu devices`."""

import shlex
from collections.abc import Callable, Iterator
from typing import Annotated

import typer

from chanemu.cli.terminal import printable
from chanemu.core.errors import InputError, suggest
from chanemu.core.units import format_quantity

# What tells one SDR from another, best first. The other keys describe it.
_IDENTIFYING_KEYS = ("serial", "addr", "uri", "device_id", "label")


def devices(
    which: Annotated[
        str | None,
        typer.Argument(
            metavar="[audio: | soapy:ARGUMENTS]",
            help="List only these, like soapy:driver=uhd.",
        ),
    ] = None,
) -> None:
    """List sound cards and SDRs, with the address of each.

    Some SDR drivers search the local network. Name a driver to ask only that one.
    """
    scheme, _, arguments = (which or "").partition(":")
    sections: dict[str, tuple[str, Callable[[str], Iterator[tuple[str, str]]]]] = {
        "audio": ("Sound cards", _sound_cards),
        "soapy": ("SDRs", _radios),
    }
    if which and scheme.lower() not in sections:
        raise InputError(f"{which} is no kind of device; {suggest(scheme, sections)}")
    for title, find in [sections[scheme.lower()]] if which else sections.values():
        try:
            rows = list(find(arguments.removeprefix("//")))
        except InputError as error:  # one missing library must not hide the other kind
            if which:
                raise
            rows = [(str(error), "")]
        width = max((len(address) for address, _ in rows), default=0)
        print(title)
        for address, facts in rows or [("none found", "")]:
            print(printable(f"  {address:{width}}  {facts}".rstrip()))


def _sound_cards(name: str) -> Iterator[tuple[str, str]]:
    from chanemu.io.audio.cards import list_cards

    for card in list_cards():
        if name.lower() in card.name.lower() or name == str(card.number):
            facts = [card.system, f"{card.channels['input']} in, {card.channels['output']} out"]
            facts.append(format_quantity(card.default_rate_hz, "sps"))
            if card.default_for:
                facts.append(f"default {' and '.join(card.default_for)}")
            yield f"audio:{card.number}", f"{card.name} ({', '.join(facts)})"


def _radios(arguments: str) -> Iterator[tuple[str, str]]:
    from chanemu.io.soapy import library

    try:
        found = library.find_devices(arguments)
    except library.DriverError as error:
        raise InputError(f"SoapySDR cannot search for {arguments!r}: {error}") from None
    for radio in found:
        usable = [key for key in _IDENTIFYING_KEYS if radio.get(key) and "," not in radio[key]]
        keys = [key for key in ("driver", "remote", "remote:driver") if key in radio] + usable[:1]
        address = "soapy:" + ",".join(f"{key}={radio[key]}" for key in keys)
        yield shlex.quote(address), radio.get("label", "")
