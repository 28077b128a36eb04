"""Evenly spaced values as text: first:last:step."""

from fractions import Fraction

from chanemu.core.errors import InputError
from chanemu.core.units import parse_quantity


def expand_range(text: str, unit: str, max_values: int) -> list[float]:
    """Return the values, with the last if a step lands on it."""
    numbers = [parse_quantity(part, unit) for part in text.split(":")]
    if len(numbers) != 3 or not all(abs(number) < 1e300 for number in numbers):
        raise InputError(f"write the range {text} as first:last:step, like 0:20:5")
    # In decimal, so that 0:0.3:0.1 ends on 0.3.
    first, last, step = (Fraction(repr(number)) for number in numbers)
    steps = (last - first) / step + Fraction(1, 10**9) if step else -1
    if steps < 0 or (steps < 1 and first != last):
        raise InputError(f"the step of {text} does not lead to its end; write first:last:step")
    if steps >= max_values:
        raise InputError(f"{text} has over {max_values:,} values; take a larger step")
    return [float(first + n * step) for n in range(int(steps) + 1)]
