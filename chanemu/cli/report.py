"""A stream's statistics in words: the progress bar, the status line and the summary."""

import math

from chanemu.core.units import format_quantity
from chanemu.runtime.statistics import Statistics

_BAR_COLUMNS = 30
_KEEPING_UP = 0.95


def status(now: Statistics, rate_hz: float, columns: int | None, has_levels: bool = True) -> str:
    """Return one line on a stream that is moving at `rate_hz`. With no `columns`, draw no bar."""
    drops = _total(now, "dropped_samples") + _total(now, "missing_samples")
    done = None
    if now.total_samples:
        done = min(now.samples_in / now.total_samples, 1)
    start = _clock(now.elapsed_s) if done is None else f"{math.floor(100 * done):3d}%"
    if now.waiting_for:
        return f"{start}  waiting for {now.waiting_for}" + (f"  drops {drops:,}" if drops else "")
    rate = format_quantity(rate_hz, "sps", 4)
    if done is not None and not now.live:
        left = f"  {_clock(now.elapsed_s * (1 - done) / done)} left" if done else ""
        # Room for the longest text, so that the bar does not change size as it fills.
        width = min(_BAR_COLUMNS, (columns or 0) - 36)
        filled = math.floor(done * width)
        bar = f" [{'#' * filled}{'-' * (width - filled)}]" if width >= 5 else ""
        return f"{start}{bar}  {rate}{left}"
    margin = "-" if now.realtime_margin is None else _times(now.realtime_margin)
    if _total(now, "pacing_slips") and rate_hz < _KEEPING_UP * (now.sample_rate_hz or 0):
        rate += " (behind real time)"
    return (
        f"{start}  {rate}  margin {margin}  queue {now.queue_s * 1e3:.0f} ms  "
        f"drops {drops:,}" + f"  {_levels(now)}" * has_levels
    )


def summary(
    end: Statistics, outcome: str, latency_samples: int = 0, has_levels: bool = True
) -> str:
    """Return what a user needs to judge a run and to repeat it."""
    amount = f"{end.samples_in:,} samples"
    if end.samples_out != end.samples_in:
        amount += f" in, {end.samples_out:,} out"
    if end.sample_rate_hz:
        length = format_quantity(end.samples_in / end.sample_rate_hz, "s", 4)
        amount += f" ({length} at {format_quantity(end.sample_rate_hz, 'sps', 10)})"
    lines = [f"{outcome} after {end.elapsed_s:.2f} s: {amount}"]
    if end.realtime_margin is not None:
        levels = f", level {_levels(end)}" * has_levels
        lines.append(f"  real-time margin {_times(end.realtime_margin)}{levels}")
    if latency_samples:
        lines.append(f"  latency {latency_samples:,} samples: the output is that much later")
    lines.append(f"  seed {end.seed}")
    for node, counts in end.counters.items():
        label = node.removesuffix(":")
        lines += [f"  {label}: {name} {count:,}" for name, count in counts.items() if count]
    return "\n".join(lines)


def _total(now: Statistics, counter: str) -> int:
    return sum(counts.get(counter, 0) for counts in now.counters.values())


def _levels(now: Statistics) -> str:
    levels = (round(level, 1) + 0.0 for level in (now.input_level_dbfs, now.output_level_dbfs))
    return "in {:.1f} out {:.1f} dBFS".format(*levels)


def _times(ratio: float) -> str:
    return f"{ratio:.0f}x" if ratio >= 10 else f"{ratio:.2f}x"


def _clock(time_s: float) -> str:
    minutes, seconds = divmod(round(time_s), 60)
    hours, minutes = divmod(minutes, 60)
    return f"{hours}:{minutes:02d}:{seconds:02d}" if hours else f"{minutes}:{seconds:02d}"
