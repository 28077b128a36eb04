"""What a network does when nothing moves: it frees radios that wait for each other, or drops one.

A link that reads ahead borrows from the radios' lead. Radios with none, such as any that have just
started, then each wait for the last few samples of a read. From outside that looks the same as a
pause, so the first remedy is one that harms neither.
"""

import contextlib
import time
from collections.abc import Sequence

from chanemu.core.errors import warn
from chanemu.io.stacks.presets import PRESETS
from chanemu.runtime.lock_step.directed_link import DirectedLink
from chanemu.runtime.lock_step.session import RadioSession

# The waits before a silent radio is taken to stay silent, and before latency is kept without that.
_SILENCE_AFTER_S, _KEEP_AFTER_S = 0.25, 2.0
# Radios that need this help so often in a row, each time within so much signal, have no lead.
_MOST_HELPS, _HELP_SPAN_S = 3, 0.1
# A pause of our own is not the radios'.
_LONGEST_LOOK_S = 0.05


class Stalls:
    def __init__(self, sessions: Sequence[RadioSession], sample_rate_hz: float) -> None:
        self._sessions, self._help_span = sessions, _HELP_SPAN_S * sample_rate_hz
        self._state: object = None
        self._looked_s, self._stalled_s = time.monotonic(), 0.0
        self._helps = self._helped_at = 0

    def look(self, wanted_until: int) -> None:
        """Call it often. The network would take transmissions up to `wanted_until`."""
        now_s, state = time.monotonic(), [(s.position, s.sent.end) for s in self._sessions]
        waited_s = min(now_s - self._looked_s, _LONGEST_LOOK_S)
        self._stalled_s = self._stalled_s + waited_s if state == self._state else 0.0
        self._looked_s, self._state = now_s, state
        if self._stalled_s < _LONGEST_LOOK_S:
            return
        if circle := self._waiting_circle():
            self._free(circle)
            return
        for session in self._holding_up(wanted_until):
            if (timeout_s := session.radio.timeout_s) and self._stalled_s >= timeout_s:
                for each in session.partners:
                    each.drop()
                self._state = None
                return

    def _waiting_circle(self) -> list[RadioSession]:
        """Return the radios that may each be waiting for another of them."""
        circle = [s for s in self._sessions if s.transmits and s.awaits_input]
        while circle != (left := [s for s in circle if _blockers(s, s.position + 1, circle)]):
            circle = left
        return circle

    def _free(self, circle: list[RadioSession]) -> None:
        if self._stalled_s < _SILENCE_AFTER_S:
            return
        if circle[0].position > self._helped_at + self._help_span:
            self._helps = 0
        may_help = any(map(_leads, circle)) or self._helps < _MOST_HELPS
        # A base station first, as a UE is the likelier to stay silent.
        for receiver in sorted(circle, key=_leads, reverse=True) if may_help else ():
            senders = _blockers(receiver, receiver.sent.end, circle)
            if all(sender.sent.ends_in_silence for sender, _ in senders):
                for sender, link in senders:
                    sender.sent.end = receiver.sent.end + link.advance
                self._helps, self._helped_at = self._helps + 1, receiver.position
                return
        if not may_help or self._stalled_s >= _KEEP_AFTER_S:
            _keep_latency([link for s in circle for other, link in s.heard if other in circle])

    def _holding_up(self, wanted_until: int) -> list[RadioSession]:
        busy = [s for s in self._sessions if s.present and not s.awaits_input]
        least_sent = min((s.sent.end for s in busy if s.transmits), default=0)
        return [
            s
            for s in busy
            if (s.transmits and s.sent.end == least_sent < wanted_until)
            or (s.combiner and not s.room())
        ]


def _leads(session: RadioSession) -> bool:
    return session.radio.stack is not None and PRESETS[session.radio.stack].leads


def _blockers(
    receiver: RadioSession, stop: int, among: Sequence[RadioSession]
) -> list[tuple[RadioSession, DirectedLink]]:
    """Return the senders that have not sent enough to feed a receiver up to `stop`."""
    return [
        (sender, link)
        for sender, link in receiver.heard
        if sender in among and sender.sent.end < stop + link.advance
    ]


def _keep_latency(links: Sequence[DirectedLink]) -> None:
    for link in (link for link in links if link.advance):
        link.give_up_advance()
        if link.latency_samples:
            with contextlib.suppress(Warning):  # raised as an error, it would stop the network
                warn(
                    f"{link.sender.name} to {link.receiver.name}: neither transmits ahead of what "
                    f"it receives, so {link.latency_samples} samples of filter latency stay in "
                    "the delay; keep_latency = true accepts that from the start"
                )
