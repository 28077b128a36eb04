"""`chanemu verify`."""

import os
from pathlib import Path
from typing import Annotated

import typer

from chanemu.cli import arguments
from chanemu.cli.own_blocks import block_from_word
from chanemu.cli.signals import deferred_signals
from chanemu.cli.terminal import say, show
from chanemu.core.errors import InputError
from chanemu.core.node import draw_seed, notes_of
from chanemu.core.saving import check_can_save, saving
from chanemu.models.profiles.standard import profile_names
from chanemu.verification import entry
from chanemu.verification.results import Verification, as_json

_FAILED_STATUS = 1
_MAX_WORKERS = 4  # each holds a few hundred megabytes


def verify(
    block: Annotated[str | None, typer.Argument(metavar="BLOCK", hidden=True)] = None,
    every: Annotated[bool, typer.Option("--all", help="Verify every standard profile.")] = False,
    expected: Annotated[
        str | None,
        typer.Option(metavar="BLOCK", help="The fading or tdl that the block should behave as."),
    ] = None,
    output: Annotated[
        Path,
        typer.Option(
            "--output", "-o", metavar="REPORT.html", help="The report. JSON is written beside it."
        ),
    ] = Path("chanemu-verify.html"),
    rate: Annotated[
        str | None,
        typer.Option(
            "--rate", metavar="RATE", help="The sample rate at which delays are measured."
        ),
    ] = None,
    length: Annotated[
        float,
        typer.Option(metavar="FACTOR", help="Scales the measurement. Less has wider pass marks."),
    ] = 1.0,
    over_seeds: Annotated[
        bool | None,
        typer.Option("--over-seeds/--one-run", help="How to average. By default as theory needs."),
    ] = None,
    seed: arguments.Seed = None,
    force: arguments.Force = False,
) -> None:
    """Measure a channel from outside and compare it with theory.

    Give one block, such as tdl:EVA70, or --all. The exit status is 1 if a check fails.
    """
    from chanemu.blocks.channels.fading_channel import FadingChannel

    if every == (block is not None):
        raise InputError("give one block, such as tdl:EVA70, or else --all")
    if every and expected is not None:
        raise InputError("--all holds each profile against its own table; leave out --expected")
    if output.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"{output}: the report's name must end in .html")
    json_path = output.with_suffix(".json")
    channel = None if block is None else block_from_word(block)
    reference = None if expected is None else block_from_word(expected)
    if channel is not None and reference is None and not isinstance(channel, FadingChannel):
        raise InputError(
            f"{block} has no fading statistics of its own; "
            "name the channel that it should match, as in --expected tdl:EVA70"
        )
    inputs = [path for each in (channel, reference) if each for path in notes_of(each).files_read]
    for path in output, json_path:
        arguments.check_is_no_input(path, inputs)
        check_can_save(path, force)
    rate_hz = None if rate is None else arguments.RATE.convert(rate)
    if channel is None:
        from chanemu.verification.results import as_html

        by_name = _verify_profiles(seed, rate_hz, length, over_seeds)
        results, page = list(by_name.values()), as_html(by_name)
    else:
        if seed is not None and channel.settings.get("seed", seed) is None:
            channel.set(seed=seed)
        say(f"Measuring {block}")
        result = entry.verify(
            channel,
            expected=reference,
            sample_rate_hz=rate_hz,
            length=length,
            over_seeds=over_seeds,
        )
        show(str(result) + ("" if result.seed is None else f", seed {result.seed}"))
        results, page = [result], result.to_html()
    with deferred_signals():
        for path, text in (output, page), (json_path, as_json(results)):
            with saving(path, force) as file:
                file.write(text.encode())
    say(f"Saved {output} and {json_path}")
    if not all(result.passed for result in results):
        raise typer.Exit(_FAILED_STATUS)


def _verify_profiles(
    seed: int | None, rate_hz: float | None, length: float, over_seeds: bool | None
) -> dict[str, Verification]:
    from concurrent.futures import ThreadPoolExecutor

    from chanemu.verification.profiles import standard_channel

    first_seed, names, results = draw_seed() if seed is None else seed, profile_names(), {}

    def measure(number: int, name: str) -> Verification:
        try:
            # With one seed, profiles of one shape would repeat each other's evidence.
            channel = standard_channel(name, first_seed + number, rate_hz)
            return entry.verify(
                channel, sample_rate_hz=rate_hz, length=length, over_seeds=over_seeds
            )
        except InputError as error:
            raise InputError(f"{name}: {error}") from None

    with ThreadPoolExecutor(min(os.cpu_count() or 1, _MAX_WORKERS)) as pool:
        for name, result in zip(names, pool.map(measure, range(len(names)), names), strict=True):
            results[name] = result
            line = f"{'pass' if result.passed else 'FAIL'}  {name}  {', '.join(result.failures)}"
            show(line.rstrip())
    passed = sum(result.passed for result in results.values())
    show(f"{passed} of {len(results)} profiles passed, seed {first_seed}")
    return results
