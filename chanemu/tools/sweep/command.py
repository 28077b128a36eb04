"""Scoring by the user's own receiver program. No shell ever sees its arguments."""

import contextlib
import json
import os
import re
import shutil
import signal
import subprocess
import sys
import tempfile
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path
from typing import IO, Any

from chanemu.core.errors import InputError, StreamError, suggest

PLACEHOLDERS = ("meta", "data", "sample_rate_hz", "seed", "point")

_PLACEHOLDER = re.compile(r"\{(\{[\w.#-]+\})\}|\{([^\W\d][\w.#-]*)\}")
_PAIR = re.compile(r"([\w./-]+)=([^\s,;]+)[\s,;]*")
_NUMBER = re.compile(r"[+-]?((0|[1-9][0-9]{0,30})(\.[0-9]*)?|\.[0-9]+)(e[+-]?[0-9]+)?|-?inf|nan")
_SHELL_WORDS = frozenset({"|", "||", "&&", "<", ">", ">>", "2>", "2>&1"})
_TAIL_BYTES = 2**16


def checked_command(words: Any, columns: Iterable[str], is_local: bool) -> list[str]:
    if isinstance(words, str) or not isinstance(words, Sequence) or not words:
        raise InputError('give the command as a list of arguments, like ["receiver", "{data}"]')
    texts, known = [str(word) for word in words], [*PLACEHOLDERS, *columns]
    for text in texts:
        if text in _SHELL_WORDS:
            raise InputError(f"no shell runs the command, so {text} does nothing; use a script")
        for _, name in _PLACEHOLDER.findall(text):
            if name and name not in known:
                raise InputError(
                    f"the command has an unknown placeholder {{{name}}}; {suggest(name, known)} "
                    f"(write {{{{{name}}}}} for the braces themselves)"
                )
    if _PLACEHOLDER.search(texts[0]):
        raise InputError("the command must start with a program, not a placeholder")
    if is_local and not shutil.which(texts[0]):
        fix = "give its path"
        if Path(texts[0]).is_file():
            fix = f"make it executable and write ./{Path(texts[0]).name}, or name its interpreter"
        raise InputError(f"cannot find the program {texts[0]}; {fix}")
    return texts


def run_command(words: list[str], values: Mapping[str, Any], timeout_s: float) -> Any:
    """Return what the last line that the program prints says."""
    filled = [_PLACEHOLDER.sub(lambda m: m[1] or _text(values[m[2]]), word) for word in words]
    guard = [sys.executable, "-I", "-S", str(Path(__file__).with_name("guard.py"))]
    with tempfile.TemporaryFile() as output, tempfile.TemporaryFile() as log:
        with subprocess.Popen(
            [*guard, *filled],
            stdin=subprocess.PIPE,
            stdout=output,
            stderr=log,
            start_new_session=True,
        ) as process:
            try:
                status = process.wait(timeout_s)
            except subprocess.TimeoutExpired:
                raise StreamError(
                    f"{words[0]} took over {timeout_s:g} s; raise --timeout (timeout_s)"
                ) from None
            finally:
                if hasattr(os, "killpg"):
                    with contextlib.suppress(OSError):
                        os.killpg(process.pid, signal.SIGKILL)
        if status:
            said = _last_line(log) or _last_line(output)
            raise StreamError(f"{words[0]} ended with status {status}" + f": {said}" * bool(said))
        if not (line := _last_line(output)):
            raise StreamError(f"{words[0]} printed no score; end its output with a line like ber=0")
    return parse_score(line)


def parse_score(line: str) -> Any:
    """Read a JSON object, name=value pairs, a number, or else text."""
    if line.startswith("{"):
        try:
            return json.loads(line)
        except (ValueError, RecursionError):
            raise StreamError(f"the last line is not valid JSON: {line}") from None
    pairs, position = {}, 0
    while pair := _PAIR.match(line, position):
        pairs[pair[1]], position = _number_or_text(pair[2]), pair.end()
    return pairs if position == len(line) else _number_or_text(line)


def _number_or_text(text: str) -> Any:
    if not _NUMBER.fullmatch(text.lower()):
        return text
    return int(text) if text.lstrip("+-").isdigit() else float(text)


def _text(value: Any) -> str:
    # A program that reads a rate as an integer would refuse 1920000.0.
    is_whole = isinstance(value, float) and value.is_integer() and abs(value) < 2**53
    return str(int(value) if is_whole else value)


def _last_line(file: IO[bytes]) -> str:
    file.seek(max(file.seek(0, os.SEEK_END) - _TAIL_BYTES, 0))
    lines = file.read().decode("utf-8-sig", "replace").strip().splitlines()
    return lines[-1].strip() if lines else ""
