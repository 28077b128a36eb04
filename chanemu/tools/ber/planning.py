"""How long bursts and trials are, and how large a burst of errors the channel can cause."""

import math
from collections.abc import Sequence

from chanemu.blocks.base import Block, timeline_of
from chanemu.blocks.channels.channel import Channel
from chanemu.blocks.channels.fading_channel import FadingChannel, paths_of
from chanemu.core.errors import InputError, warn
from chanemu.core.units import format_quantity
from chanemu.tools.ber import coding
from chanemu.tools.ber.constellation import Constellation
from chanemu.tools.ber.intervals import MIN_TRIALS
from chanemu.tools.ber.link import Layout, Link
from chanemu.tools.ber.modem import Modem, numerology_of
from chanemu.tools.ber.pilots import PilotGrid

MAX_BATCH_TRIALS = 32

_BURST_SAMPLES = 2**15
_LEAST_SYMBOLS = 64
# Drawing a fading channel costs about as much as two bursts.
_TRIAL_BURSTS, _FADING_TRIAL_BURSTS = 4, 16
# Where a burst spans fewer Doppler cycles than this, a new channel tells more than the next burst.
_SLOW_CYCLES = 0.03
# Few of the code's error events in white noise are longer.
_EVENT_BITS = 16


def plan_link(modem: Modem, blocks: Sequence[Block], max_bits: int, duration_s: float) -> Link:
    """Return the link with the longest useful trials of which `max_bits` holds enough."""
    numerology, symbol_bits = numerology_of(modem), Constellation(modem.modulation).bits
    frame_symbols = 1
    if modem.code != "uncoded":
        frame_symbols = math.ceil(coding.Code(modem.frame_bits).coded_bits / symbol_bits)
    if numerology:
        last_symbol = len(PilotGrid(numerology, 0).data_places)
        slot_symbols = len(PilotGrid(numerology, 1).data_places) - last_symbol
        least = max(math.ceil((frame_symbols - last_symbol) / slot_symbols), 1)
        usual = _BURST_SAMPLES // numerology.slot_samples
    else:
        least, usual = frame_symbols * math.ceil(_LEAST_SYMBOLS / frame_symbols), _BURST_SAMPLES

    span = round(duration_s * modem.sample_rate_hz)
    repeats = max(usual // least, 1)
    link = Link(modem, blocks, Layout(least * repeats, 1, span))
    while repeats > 1 and link.burst_bits * MIN_TRIALS > max_bits:
        repeats //= 2
        link = Link(modem, blocks, Layout(least * repeats, 1, span))
    if link.burst_bits * MIN_TRIALS > max_bits:
        raise InputError(
            f"max_bits must be at least {link.burst_bits * MIN_TRIALS} for this modem, "
            f"so that {MIN_TRIALS} trials fit"
        )
    link.trial_errors(0.0, 0)  # finds mistakes, and fills the kernels' cache, before workers start
    cycles = [_cycles_per_sample(block) * link.waveform.samples for block in _fading(link)]
    is_slow = span or min(cycles, default=math.inf) < _SLOW_CYCLES
    useful = 1 if is_slow else _FADING_TRIAL_BURSTS if cycles else _TRIAL_BURSTS
    bursts = min(useful, max_bits // (link.burst_bits * MIN_TRIALS))
    link = Link(modem, blocks, link.layout._replace(trial_bursts=bursts))
    link.waveform.begin(0, 0)
    if not span:
        _warn_of_a_course(link)
    return link


def burst_bits(link: Link, eb_n0_db: float) -> float:
    """Return the errors to allow for in one event that no trial has shown.

    A fade below the amplitude ρ lasts ρ / (√(2π) fd), and spans about ρ / (π σ) hertz for a delay
    spread σ. Errors begin where ρ brings the half spacing down to the noise, and then take up to a
    quarter of the bits. A slow fade is allowed for by lengthening that time 2.5-fold.
    """
    largest = float(_EVENT_BITS if link.code else 1)
    depth = min(1 / (link.constellation.half_spacing * math.sqrt(link.symbol_snr(eb_n0_db))), 1)
    band_hz = link.modem.sample_rate_hz * link.waveform.band_share
    for block in _fading(link):
        cycles = _cycles_per_sample(block) * link.trial_samples
        echoes = math.pi * paths_of(block)[1].rms_delay_spread_s * band_hz
        share = depth / max(cycles, depth) * depth / max(echoes, depth)
        largest = max(largest, link.trial_bits * share / 4)
    return largest


def _fading(link: Link) -> list[FadingChannel]:
    return [block for block in link.waveform.chain.blocks if isinstance(block, FadingChannel)]


def _cycles_per_sample(block: FadingChannel) -> float:
    return (block.doppler_hz or 0.0) / block.sample_rate_hz


def _warn_of_a_course(link: Link) -> None:
    """Fading looks the same at any time, but a train or a timeline does not."""
    for block in link.waveform.chain.blocks:
        moves = False
        if isinstance(block, Channel) and not isinstance(block, FadingChannel):
            segment = block.history.applied_segment_at(0)
            moves = bool(
                segment.max_frequency or segment.max_delay_rate or segment.stop_sample < 2**62
            )
        if moves or timeline_of(block):
            seen = format_quantity(link.trial_samples / link.modem.sample_rate_hz, "s", 2)
            warn(
                f"{type(block).__name__} changes with time, but only its first {seen} are "
                "measured; add --duration (duration_s) to average over more"
            )
