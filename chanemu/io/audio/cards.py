"""Finds sound cards and opens their streams."""

import atexit
import contextlib
import sys
import threading
from collections.abc import Callable, Iterator
from typing import Any, Literal, NamedTuple

from chanemu.core.errors import InputError, StreamError
from chanemu.core.units import format_quantity

Direction = Literal["input", "output"]

_INSTALL = {
    "darwin": "brew install portaudio",
    "win32": "pip install --force-reinstall sounddevice",
}.get(sys.platform, "sudo apt install libportaudio2")
_LISTING = "'chanemu devices' lists them"
# PortAudio cannot open or close two streams at once.
_lock = threading.Lock()
_CLOSE_WAIT_S = 2.0
_TURN_WAIT_S = 10.0


class Card(NamedTuple):
    number: int
    name: str
    system: str
    channels: dict[Direction, int]
    default_for: tuple[Direction, ...]
    default_rate_hz: float


def _library() -> Any:
    try:
        import sounddevice
    except OSError:
        raise InputError(f"the PortAudio library is not installed; run: {_INSTALL}") from None
    return sounddevice


def list_cards() -> list[Card]:
    """Return the cards that were there when PortAudio was first used."""
    library = _library()
    directions: tuple[Direction, ...] = ("input", "output")
    return [
        Card(
            number,
            card["name"],
            library.query_hostapis(card["hostapi"])["name"],
            {way: card[f"max_{way}_channels"] for way in directions},
            tuple(way for way in directions if library.default.device[way] == number),
            card["default_samplerate"],
        )
        for number, card in enumerate(library.query_devices())
    ]


def choose(cards: list[Card], name: str, direction: Direction) -> Card:
    """Return the card with this number, name or part of a name, or else the default one."""
    able = [card for card in cards if card.channels[direction]]
    if not name:
        found = [card for card in able if direction in card.default_for]
    elif name.isdecimal():
        found = [card for card in able if str(card.number) == name]
    else:
        found = [card for card in able if card.name.lower() == name.lower()]
        found = found or [card for card in able if name.lower() in card.name.lower()]
    if not found:
        which = f"matches {name!r}" if name else "is the default"
        raise InputError(f"no sound card with an {direction} {which}; {_LISTING}")
    if len(found) > 1:
        choices = ", ".join(f"audio:{card.number} ({card.name}, {card.system})" for card in found)
        raise InputError(f"several sound cards match; choose from {choices}")
    return found[0]


@contextlib.contextmanager
def _turn_to_open() -> Iterator[None]:
    if not _lock.acquire(timeout=_TURN_WAIT_S):
        raise StreamError("the sound system does not answer; restart its server")
    try:
        yield
    finally:
        _lock.release()


class CardStream:
    """A running stream of interleaved float32, in blocks of a fixed size."""

    def __init__(
        self,
        card: Card,
        direction: Direction,
        channels: int,
        sample_rate_hz: float,
        block_samples: int,
        callback: Callable[[Any, int, Any, Any], None],
    ) -> None:
        library = _library()
        self._ended = threading.Event()
        kind = library.RawInputStream if direction == "input" else library.RawOutputStream
        with _turn_to_open():
            try:
                self._stream = kind(
                    samplerate=sample_rate_hz,
                    blocksize=block_samples,
                    device=card.number,
                    channels=channels,
                    dtype="float32",
                    latency=3 * block_samples / sample_rate_hz,  # besides the block in hand
                    callback=callback,
                    finished_callback=self._ended.set,
                    dither_off=True,
                )
            except library.PortAudioError as error:
                rate = format_quantity(card.default_rate_hz, "sps")
                raise InputError(
                    f"cannot open {card.name} ({error.args[0]}); close other programs that use "
                    f"it, or run the stream at its own rate, {rate}"
                ) from None
            try:
                self._stream.start()
            except library.PortAudioError as error:
                self._stream.close()
                raise StreamError(f"cannot start {card.name}: {error.args[0]}") from None
        self.latency_s: float = self._stream.latency

    def check_running(self) -> None:
        if self._ended.is_set():
            raise StreamError("the sound card stopped; it was unplugged, or its server ended")

    def close(self) -> bool:
        """Say whether it closed. PortAudio waits for a frozen sound server with no time limit."""
        closer = threading.Thread(target=self._close, name="chanemu", daemon=True)
        try:
            closer.start()
        except RuntimeError:  # Python is exiting, and starts no more threads
            self._close()
            return True
        closer.join(_CLOSE_WAIT_S)
        if closer.is_alive() and (terminate := getattr(_library(), "_exit_handler", None)):
            atexit.unregister(terminate)  # it would wait for the same server
        return not closer.is_alive()

    def _close(self) -> None:
        with _lock:
            self._stream.close()
