"""`chanemu ber`."""

import contextlib
import itertools
import math
import time
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from chanemu.cli import arguments, terminal
from chanemu.cli.batch import unwinding_signals
from chanemu.cli.signals import deferred_signals
from chanemu.core.errors import ChanemuError, InputError
from chanemu.core.node import notes_of
from chanemu.core.saving import check_can_save
from chanemu.core.units import format_quantity, parse_quantity
from chanemu.graph.seeds import settle_seed

if TYPE_CHECKING:
    from chanemu.tools.ber.intervals import Tally
    from chanemu.tools.ber.measuring import Measurement
    from chanemu.tools.ber.modem import Modem
    from chanemu.tools.ber.results import ErrorRateCurve, ErrorRatePoint

# However many rows the table has, rewriting it takes at most this share of the time.
_SAVING_SHARE = 0.02


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


def ber(
    blocks: Annotated[list[str] | None, typer.Argument(metavar="BLOCK", hidden=True)] = None,
    eb_n0: Annotated[
        str, _option("--eb-n0", "DB,...", "Values of Eb/N0, and ranges as FIRST:LAST:STEP.")
    ] = "0:20:2",
    modulation: Annotated[
        str, _option("--modulation", "NAME,...", "bpsk, qpsk, 16qam, 64qam or 256qam.")
    ] = "qpsk",
    code: Annotated[
        str, _option("--code", "NAME,...", "uncoded, or the convolutional code: hard or soft.")
    ] = "uncoded",
    frame_bits: Annotated[
        str | None, _option("--frame-bits", "N", "Bits coded together. By default 4096.")
    ] = None,
    rate: Annotated[
        str | None, _option("--rate", "RATE", "A single carrier's symbol rate. By default 100k.")
    ] = None,
    ofdm: Annotated[
        str | None, _option("--ofdm", "BANDWIDTH", "LTE's OFDM: 1.4M, 3M, 5M, 10M, 15M or 20M.")
    ] = None,
    prefix: Annotated[
        str, _option("--prefix", "NAME,...", "OFDM's cyclic prefix: normal or extended.")
    ] = "normal",
    estimate: Annotated[
        str, _option("--estimate", "NAME,...", "The channel for OFDM's receiver: true or pilots.")
    ] = "true",
    precision: Annotated[
        float, _option("--precision", "SHARE", "End a point at this half-width over the rate.")
    ] = 0.1,
    confidence: Annotated[float, _option("--confidence", "SHARE", "Of the intervals.")] = 0.95,
    max_bits: Annotated[str, _option("--max-bits", "N", "The most bits for a point.")] = "100M",
    duration: Annotated[
        str, _option("--duration", "TIME", "Average over this much of a route or a timeline.")
    ] = "0",
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="TABLE.csv", help="The table. A PNG is written beside it."
        ),
    ] = Path("chanemu-ber.csv"),
    plot: Annotated[
        Path | None, _option("--plot", "PICTURE", "Another name for it: .png, .svg or .pdf.")
    ] = None,
    seed: arguments.Seed = None,
    workers: arguments.Workers = None,
    scheduler: arguments.Scheduler = None,
    force: arguments.Force = False,
) -> None:
    """Measure bit error rates through a channel, and compare them with theory.

    Give blocks in signal order, such as fading:doppler_hz=100, or none for white noise alone.
    The noise is added after them. Lists of names give a curve for each combination.
    """
    from chanemu.cli.own_blocks import block_from_word, is_in_file
    from chanemu.tools.ber import measuring, results
    from chanemu.tools.ber.plot import plot_error_rates
    from chanemu.verification import plot_style
    from chanemu.workers.pool import check_workers, open_workers

    if output.suffix.lower() != ".csv":
        raise InputError(f"{output}: the table's name must end in .csv")
    picture = plot or output.with_suffix(".png")
    made = [(word, block_from_word(word)) for word in blocks or []]
    inputs = [path for _, block in made for path in notes_of(block).files_read]
    # Text stays text, as the curves are labelled with it.
    stages = [block if is_in_file(word) else word for word, block in made]
    for path in output, picture:
        arguments.check_is_no_input(path, inputs)
    check_can_save(output, force)
    plot_style.check_can_save_picture(picture, force)
    check_workers(scheduler, workers)
    goal = measuring.Goal(
        eb_n0_db=_levels_db(eb_n0, measuring.MAX_POINTS),
        precision=precision,
        confidence=confidence,
        max_bits=max_bits,
        duration_s=duration,
    )
    lists = {"modulation": modulation, "code": code, "prefix": prefix, "estimate": estimate}
    modems = _modems(lists, frame_bits, symbol_rate_hz=rate, ofdm_bandwidth_hz=ofdm)
    seed = settle_seed(seed)
    measurements = [measuring.Measurement(modem, stages, goal, seed) for modem in modems]

    table = _Table(output, force)
    watch = _show_progress if terminal.is_terminal() else None
    with (
        unwinding_signals(),
        table.kept(len(measurements) * len(goal.eb_n0_db)),
        open_workers(scheduler, workers) as pool,
    ):
        for measurement in measurements:
            title = results.heading(measurement.modem, measurement.channel)
            terminal.show(terminal.printable(f"{title}, seed {seed}"))
            for point in measurement.points(pool, watch):
                if watch:
                    terminal.redraw("")
                table.add(measurement, point)
                terminal.show(str(point))
    with deferred_signals():
        plot_error_rates(table.curves, picture, force=force)
    terminal.say(f"Saved {output} and {picture}")


class _Table:
    """The finished points, kept on disk as they come, since each may have taken hours."""

    def __init__(self, path: Path, force: bool) -> None:
        self._path, self._force = path, force
        self._points: dict[Measurement, list[ErrorRatePoint]] = {}
        self._saved_points = 0
        self._next_save_s = 0.0

    @property
    def curves(self) -> list["ErrorRateCurve"]:
        return [measurement.curve(points) for measurement, points in self._points.items()]

    def add(self, measurement: "Measurement", point: "ErrorRatePoint") -> None:
        self._points.setdefault(measurement, []).append(point)
        if (started_s := time.monotonic()) >= self._next_save_s:
            with contextlib.suppress(ChanemuError):  # a full disk may have room by the last point
                self._save()
            self._next_save_s = started_s + (time.monotonic() - started_s) / _SAVING_SHARE

    @contextlib.contextmanager
    def kept(self, total: int) -> Iterator[None]:
        try:
            yield
        except (KeyboardInterrupt, ChanemuError):
            if terminal.is_terminal():
                terminal.redraw("")
            self._save()
            if self._saved_points:
                terminal.say(f"Saved {self._path} with {self._saved_points} of {total} points")
            raise
        self._save()

    def _save(self) -> None:
        from chanemu.tools.ber.results import save_error_rates

        if (count := sum(map(len, self._points.values()))) > self._saved_points:
            check_can_save(self._path, self._force)
            self._force = True  # from here on the file is this run's own
            save_error_rates(self.curves, self._path, force=True)
            self._saved_points = count


def _modems(lists: dict[str, str], frame_bits: str | None, **shared: Any) -> list["Modem"]:
    from chanemu.tools.ber.modem import Modem

    modems: list[Modem] = []
    any_coded = lists["code"].strip().lower() != "uncoded"
    for names in itertools.product(*(dict.fromkeys(text.split(",")) for text in lists.values())):
        settings = dict(zip(lists, names, strict=True)) | shared
        # Beside coded curves, an uncoded one simply has no frames.
        if frame_bits and not (any_coded and settings["code"].strip().lower() == "uncoded"):
            settings["frame_bits"] = frame_bits
        try:
            modems.append(Modem(**settings))
        except InputError as error:
            raise InputError(str(error).removeprefix("Modem: ")) from None
    return modems


def _levels_db(text: str, limit: int) -> list[float]:
    levels: list[float] = []
    for item in text.split(","):
        try:
            numbers = [parse_quantity(part, "dB") for part in item.split(":")]
        except InputError as error:
            raise InputError(f"--eb-n0: {error}") from None
        if len(numbers) == 1:
            levels += numbers
            continue
        is_range = len(numbers) == 3 and all(map(math.isfinite, numbers))
        if not (is_range and 0 < numbers[2] <= numbers[1] - numbers[0]):
            raise InputError(f"--eb-n0: write {item} as FIRST:LAST:STEP, rising, such as 0:20:2")
        first, last, step = (Decimal(repr(number)) for number in numbers)  # so 0.1 adds up exactly
        count = int((last - first) / step) + 1
        if len(levels) + count > limit:
            raise InputError(f"--eb-n0: the limit is {limit} points; take a larger step")
        levels += [float(first + n * step) for n in range(count)]
    return levels


def _show_progress(eb_n0_db: float, tally: "Tally") -> None:
    terminal.redraw(f"{eb_n0_db:6g} dB  {tally.errors} in {format_quantity(tally.bits, 'bit', 3)}")
