"""`chanemu control`."""

import json
import re
from typing import Annotated, Any

import typer

from chanemu.blocks.specs import parse_spec
from chanemu.cli.steering import Token
from chanemu.cli.terminal import printable, say
from chanemu.core.errors import InputError, suggest

control = typer.Typer(
    help="Look at and steer a channel that runs with --control.",
    rich_markup_mode=None,
)

Address = Annotated[
    str,
    typer.Option(
        "--address", "-a", metavar="ADDRESS", envvar="CHANEMU_CONTROL", help="Where it listens."
    ),
]
Json = Annotated[bool, typer.Option("--json", help="Print the API's answer as it is.")]
Node = Annotated[str, typer.Argument(metavar="NODE", help="A name that 'list' shows, or awgn.")]

_DEFAULT = "127.0.0.1:7380"
_SHOWN_CHARACTERS = 40


@control.command("list")
def list_nodes(address: Address = _DEFAULT, token: Token = None, as_json: Json = False) -> None:
    """List the nodes, with the values that can change."""
    graph = _ask(address, token, "GET", "graph", "nodes")
    if as_json:
        print(json.dumps(graph))
        return
    _print_columns([[node["role"], node["name"], _live_values(node)] for node in graph["nodes"]])


@control.command()
def get(
    node: Node,
    parameter: Annotated[str | None, typer.Argument(help="Print only this one's value.")] = None,
    address: Address = _DEFAULT,
    token: Token = None,
    as_json: Json = False,
) -> None:
    """Show a node's parameters."""
    found = _ask(address, token, "GET", f"nodes/{node}", "parameters")
    parameters = found["parameters"]
    if parameter is not None:
        if (key := parameter.lower().replace("-", "_")) not in parameters:
            raise InputError(f"{found['name']}: no parameter {key!r}; {suggest(key, parameters)}")
        value = parameters[key]["value"]
        print(json.dumps(value) if as_json else printable(_text(value)))
    elif as_json:
        print(json.dumps(found))
    else:
        rows = [
            [key, _brief(p["value"]), p["unit"], "live" * p["live"], p["help"]]
            for key, p in parameters.items()
        ]
        _print_columns(rows)


@control.command("set")
def set_parameters(
    node: Node,
    changes: Annotated[
        list[str] | None, typer.Argument(metavar="NAME=VALUE...", help="The new values.")
    ] = None,
    address: Address = _DEFAULT,
    token: Token = None,
    as_json: Json = False,
) -> None:
    """Change parameters: now, at_s or at_sample, and over ramp_s if that is given.

    \b
    chanemu control set awgn snr_db=10
    chanemu control set tdl doppler_hz=300 ramp_s=2 at_s=60
    """
    changes = changes or []
    if dotted := re.fullmatch(r"([^=]+)\.([\w-]+=.*)", node):  # as a sweep's --vary has it
        node, changes = dotted[1], [dotted[2], *changes]
    if not changes:
        raise InputError("give a node and a change, like awgn snr_db=10")
    if "=" not in changes[0]:
        is_pair = len(changes) > 1 and not any("=" in change for change in changes[:2])
        fix = "=".join(changes[:2]) if is_pair else "name=value, like snr_db=10"
        raise InputError(f"{changes[0]!r} is no change; write {fix}")
    spec = parse_spec("set:" + ",".join(change.removesuffix(",") for change in changes))
    if spec.first is not None:
        raise InputError(f"{changes[0]!r} has no name; write name=value, like snr_db=10")
    found = _ask(address, token, "PATCH", f"nodes/{node}", "parameters", spec.settings)
    if as_json:
        print(json.dumps(found))
    else:
        sample = found.get("sample")
        place = "" if sample is None else f" (the stream is at sample {sample:,})"
        say(f"{found.get('name', node)}: {' '.join(changes)}{place}")


@control.command()
def stats(address: Address = _DEFAULT, token: Token = None, as_json: Json = False) -> None:
    """Show the stream's statistics."""
    _print_statistics(_ask(address, token, "GET", "stats", "samples_in"), as_json)


@control.command()
def stop(address: Address = _DEFAULT, token: Token = None, as_json: Json = False) -> None:
    """End the stream, and wait until its outputs are closed."""
    final = _ask(address, token, "POST", "stop", "samples_in")
    if as_json:
        print(json.dumps(final))


def _ask(address: str, token: str | None, *request: Any) -> dict[str, Any]:
    from chanemu.web.client import Client

    return Client(address, token).ask(*request)


def _print_statistics(figures: dict[str, Any], as_json: bool) -> None:
    if as_json:
        print(json.dumps(figures))
        return
    tables = [figures.pop(key, {}) for key in ("counters", "radios")]
    del figures["version"]
    for table in tables:
        figures |= {f"{node} {key}": v for node, row in table.items() for key, v in row.items()}
    _print_columns([[key, _figure(key, v)] for key, v in figures.items() if v is not None])


def _figure(key: str, value: Any) -> str:
    is_measured = isinstance(value, float) and key != "sample_rate_hz"
    return _brief(round(value, 3) if is_measured else value)


def _live_values(node: dict[str, Any]) -> str:
    shown = [(k, p["value"]) for k, p in node["parameters"].items() if p["live"]]
    # Lists last, or those that a profile implies would push the Doppler shift off the screen.
    shown.sort(key=lambda item: isinstance(item[1], list | dict))
    return " ".join(f"{key}={_brief(value)}" for key, value in shown if value is not None)


def _text(value: Any) -> str:
    if value is None or isinstance(value, str):
        return "none" if value is None else value
    return f"{value:.12g}" if isinstance(value, float) else json.dumps(value, separators=(",", ":"))


def _brief(value: Any) -> str:
    text = _text(value)
    return text if len(text) <= _SHOWN_CHARACTERS else text[: _SHOWN_CHARACTERS - 3] + "..."


def _print_columns(rows: list[list[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print(printable("  ".join(map(str.ljust, row, widths)).rstrip()))
