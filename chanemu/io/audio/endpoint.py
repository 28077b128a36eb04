"""The options that a sound card's source and sink have in common."""

from collections.abc import Callable
from typing import Annotated, Any

from chanemu.core.errors import InputError
from chanemu.core.parameters import Param
from chanemu.core.units import format_quantity
from chanemu.io.audio.cards import Card, CardStream, Direction, choose, list_cards
from chanemu.io.base import Endpoint
from chanemu.io.converters import channel_numbers

_RATES_HZ = 1e3, 768e3
# Half of a buffer's blocks are in the card, and half wait for it.
_BLOCKS_IN_BUFFER = 8
_MIN_BLOCK_SAMPLES = 8


class AudioEndpoint(Endpoint):
    address: str
    channels: Annotated[
        tuple[float, ...] | None,
        Param("The card's channels: one for each antenna, or two with iq.", minimum=0, maximum=255),
    ] = None
    buffer_s: Annotated[
        float, Param("More survives a busier machine, and adds delay.", minimum=4e-3, maximum=2)
    ] = 0.02

    live = True

    def __post_init__(self) -> None:
        self._name = self.address.partition(":")[2].removeprefix("//").strip()
        if self._name.partition("=")[0] in self.settings and "=" in self._name:
            raise InputError(f"options follow a question mark, as in audio:?{self._name}")
        self._listed = None if self.channels is None else channel_numbers(self.channels)
        self._card: CardStream | None = None

    def close(self) -> None:
        card, self._card = self._card, None
        if card and not card.close():
            self.counters["abandoned_cards"] += 1

    def _block_samples(self, sample_rate_hz: float) -> int:
        return max(round(self.buffer_s * sample_rate_hz / _BLOCKS_IN_BUFFER), _MIN_BLOCK_SAMPLES)

    def _find(self, direction: Direction, columns: list[int]) -> tuple[Card, int]:
        """Return the card, and how many of its channels to open."""
        card = choose(list_cards(), self._name, direction)
        width, most = max(columns) + 1, card.channels[direction]
        if width > most:
            raise InputError(
                f"{card.name} has {most} {direction} channel(s), numbered from 0, "
                f"and channel {width - 1} is needed; change channels or iq"
            )
        # A sound server would take a stream of one channel for a mix of left and right.
        return card, max(width, min(most, 2)) if self._listed else width

    def _start(
        self,
        card: Card,
        direction: Direction,
        channels: int,
        sample_rate_hz: float,
        callback: Callable[[Any, int, Any, Any], None],
    ) -> CardStream:
        block = self._block_samples(sample_rate_hz)
        self._card = CardStream(card, direction, channels, sample_rate_hz, block, callback)
        return self._card


def check_rate(sample_rate_hz: float, fix: str) -> None:
    if not _RATES_HZ[0] <= sample_rate_hz <= _RATES_HZ[1]:
        raise InputError(f"no sound card runs at {format_quantity(sample_rate_hz, 'sps')}; {fix}")
