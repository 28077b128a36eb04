"""`verify`, which loads its slow imports only when it is called."""

from typing import Annotated

from chanemu.blocks.base import Block
from chanemu.core.errors import InputError
from chanemu.core.node import draw_seed
from chanemu.core.parameters import Param, Parameter, SampleRateHz
from chanemu.core.units import format_quantity
from chanemu.verification.report import Report
from chanemu.verification.results import Verification

_RATE = Parameter.from_annotation("sample_rate_hz", SampleRateHz)
_LENGTH = Parameter.from_annotation("length", Annotated[float, Param(minimum=0.01, maximum=10)])


def verify(
    channel: Block,
    *,
    expected: Block | None = None,
    sample_rate_hz: float | None = None,
    length: float = 1.0,
    over_seeds: bool | None = None,
) -> Verification:
    """Probe copies of `channel` from outside, and compare what comes out with theory.

    Theory follows from the settings of `expected`, a Fading or a Tdl, which is by default the
    channel itself. Delays are measured at `sample_rate_hz`, by default a rate that resolves them.
    `length` scales the amount measured: less is quicker, and widens the pass marks. `over_seeds`
    averages runs with successive seeds; by default it does so only where theory needs that.
    """
    from chanemu.verification.experiment import Experiment
    from chanemu.verification.procedure import run_checks
    from chanemu.verification.specification import Specification

    expected = channel if expected is None else expected
    for name, block in ("channel", channel), ("expected", expected):
        if not isinstance(block, Block):
            raise InputError(f"{name} must be a block such as ce.Tdl('EVA70'), not {block!r}")
    spec, length = Specification.of(expected), _LENGTH.convert(length)
    rate_hz = _RATE.convert(spec.natural_rate_hz if sample_rate_hz is None else sample_rate_hz)
    if rate_hz < spec.lowest_rate_hz:
        raise InputError(
            "the channel changes too fast to be sounded at this sample rate; "
            f"use {format_quantity(spec.lowest_rate_hz, 'sps')} or more"
        )
    reason = spec.reason_for_seeds
    over_seeds = bool(reason) if over_seeds is None else bool(over_seeds)
    if not spec.doppler_hz and not over_seeds:
        raise InputError(f"{reason}, so it can be measured only over seeds")
    seed = None
    if "seed" in channel.settings:
        seed = draw_seed() if channel.settings["seed"] is None else channel.settings["seed"]
    elif over_seeds:
        raise InputError(
            f"{type(channel).__name__} needs a parameter named seed to be measured over seeds"
            + (f": {reason}" if reason else "")
        )
    report = Report(repr(channel), repr(expected), seed, rate_hz, over_seeds, {}, {}, [])
    if spec.source and len(spec.paths) > 1:
        report.method["Profile"] = spec.source
    report.method["Averaging"] = (
        f"Over successive seeds{f', because {reason}' if reason else ''}."
        if over_seeds
        else "Over time, within one run of one seed."
    )
    # One run is held to the ideal process, with no allowance for its having few terms.
    run_checks(Experiment(channel, spec if over_seeds else spec.ideal(), length, report))
    return Verification(*report)
