"""The errors that users see. Each message names the cause, the place and the fix."""

import contextlib
import difflib
import inspect
import re
import warnings
from collections.abc import Iterable, Iterator

_KEPT_START, _KEPT_END = 600, 300
_UNPRINTABLE = re.compile("[\0-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


class ChanemuError(Exception):
    """Base of every error that chanemu raises on purpose."""


class InputError(ChanemuError, ValueError):
    """A setting, file or array is wrong. The command line exits with status 2."""

    def __init__(self, message: object = "") -> None:
        # It may quote a file, which must neither flood a terminal nor send it commands.
        text = _UNPRINTABLE.sub(lambda found: ascii(found[0])[1:-1], _shortened(str(message)))
        super().__init__(_shortened(text))


def _shortened(text: str) -> str:
    is_short = len(text) <= _KEPT_START + _KEPT_END + 100
    return text if is_short else f"{text[:_KEPT_START]} ... {text[-_KEPT_END:]}"


class StreamError(ChanemuError, RuntimeError):
    """A running stream failed. The command line exits with status 1."""


class ChanemuWarning(UserWarning):
    """The work goes on, but its result may not be what was meant."""


def named(error: InputError, name: str) -> InputError:
    """Return the error with this name before it, once."""
    return InputError(f"{name}: {str(error).removeprefix(f'{name}: ')}")


def attributed(
    error: BaseException, name: str, otherwise: type[ChanemuError] = StreamError
) -> ChanemuError:
    """Return `error` as one of ours that names the node. A foreign one becomes its cause."""
    result: ChanemuError
    if isinstance(error, ChanemuError):
        label = name.rpartition("#")[0] or name
        if name in str(error):
            return error
        kind = InputError if isinstance(error, InputError) else StreamError
        result = kind(f"{name}: {str(error).removeprefix(label + ': ')}")
    elif isinstance(error, OSError) and error.strerror and not error.filename:
        result = otherwise(f"{name}: {error.strerror}")
    else:
        result = otherwise(f"{name}: {type(error).__name__}: {error}".removesuffix(": "))
    result.__cause__ = error
    return result


@contextlib.contextmanager
def error_context(name: str, otherwise: type[ChanemuError] = StreamError) -> Iterator[None]:
    """Name the node in any error from the body."""
    try:
        yield
    except (Exception, SystemExit) as error:
        result = attributed(error, name, otherwise)
        raise result from result.__cause__


@contextlib.contextmanager
def at(place: object) -> Iterator[None]:
    """Put the place before any mistake that the body finds."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{place}: {error}") from error.__cause__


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
