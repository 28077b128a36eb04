"""The errors that users see. Each message names the cause, the place and the fix."""

import difflib
import inspect
import warnings
from collections.abc import Iterable


class ChanemuError(Exception):
    """Base of every error that chanemu raises on purpose."""


class InputError(ChanemuError, ValueError):
    """A setting, file or array is wrong. The command line exits with status 2."""


class StreamError(ChanemuError, RuntimeError):
    """A running stream failed. The command line exits with status 1."""


class ChanemuWarning(UserWarning):
    """The work goes on, but its result may not be what was meant."""


def warn(message: str) -> None:
    """Issue a ChanemuWarning that points at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").startswith("chanemu."):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, ChanemuWarning, stacklevel=level)


def suggest(word: str, choices: Iterable[str]) -> str:
    """Return "did you mean x?" for the nearest choice, or else list the choices."""
    known = {choice.lower(): choice for choice in choices}
    typed = word.lower()
    # A name typed without its unit, such as "snr", is too short for difflib to match.
    near = [name for name in known if name.startswith(typed + "_")]
    near = near or difflib.get_close_matches(typed, known, n=1)
    if near:
        return f"did you mean {known[near[0]]}?"
    return f"choose from {', '.join(known.values())}" if known else "there are none to choose from"
