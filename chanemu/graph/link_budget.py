"""What one direction of a link does to level and time, at the place that its stream is at."""

import math
from typing import NamedTuple

import numpy as np

from chanemu.blocks.base import driver_of, level_effect_of
from chanemu.blocks.channels.channel import Channel
from chanemu.core.errors import warn
from chanemu.graph.network import Direction, RadioGraph
from chanemu.graph.radio import Radio
from chanemu.io.stacks.presets import PRESETS


class Budget(NamedTuple):
    """NaN stands for what a block does not say of itself."""

    gain_db: float
    noise_power: float
    """What its own blocks add, as it arrives."""
    delay_s: float
    """That of the first path, without any latency."""
    stated_gain_db: float = 0.0
    """That of the blocks that do say."""


def budget_of(direction: Direction) -> Budget:
    pipeline, is_reversed = direction.pipeline, direction.sender is not direction.link.sender
    neighbours = *pipeline.topology.inputs.values(), *pipeline.topology.outputs.values()
    if len(pipeline.topology.open_inputs) > 1 or any(len(own) > 1 for own in neighbours):
        return Budget(math.nan, math.nan, math.nan)
    gain_db = noise_power = delay_s = stated_db = 0.0
    for block in pipeline.blocks:
        effect = level_effect_of(block)
        own_db = math.nan if effect.gain_db is None else effect.gain_db
        if isinstance(block, Channel):
            own_db, own_s = _paths_of(block, own_db, is_reversed)
            delay_s += own_s
        gain_db += own_db
        stated_db += 0.0 if math.isnan(own_db) else own_db
        noise_power = noise_power and noise_power * _power(own_db)
        noise_power += _power(effect.noise_power_db)
    return Budget(gain_db, noise_power, delay_s, stated_db)


def _paths_of(channel: Channel, stated_db: float, is_reversed: bool) -> tuple[float, float]:
    """Return a channel's gain, and the delay of its first path."""
    rx, tx = channel.antenna_counts() or (1, 1)
    turned_db = 10 * math.log10(rx / tx) * is_reversed
    now = np.array([driver_of(channel).position])
    if not math.isnan(stated_db):
        delays = channel.history.segment_at(int(now[0])).delays_at(now)
        return stated_db + turned_db, float(delays.min()) / channel.sample_rate_hz
    from chanemu.blocks.channels.reader import ChannelReader  # it loads the ray tracer

    (reader := ChannelReader(channel, is_reversed=False)).catch_up()
    segment = reader.segment_at(reader.position)
    now[0] = reader.position
    powers = (np.abs(segment.gains(now)[0].astype(np.complex128)) ** 2).sum(axis=1).mean(axis=0)
    if not powers.any():
        return -math.inf, math.nan
    first = float(segment.delays_at(now)[0][powers > 0].min())
    return 10 * math.log10(powers.sum()) + turned_db, first / channel.sample_rate_hz


def _power(level_db: float | None) -> float:
    return 0.0 if level_db is None else 10 ** (level_db / 10)


def snr_db(budget: Budget, receiver: Radio, sent_db: float) -> float:
    noise_power = budget.noise_power + _power(receiver.noise_power_db)
    return sent_db + budget.gain_db - (10 * math.log10(noise_power) if noise_power else -math.inf)


def rx_scale_db(graph: RadioGraph, radio: Radio) -> float:
    """Return the gain with which a preset puts a radio's input on the wire.

    For a receiver of integers it makes up for the loss at time zero, and then stays, as an AGC
    would hide the fades.
    """
    if radio.stack is None:
        return 0.0
    if not (preset := PRESETS[radio.stack]).takes_integers:
        return preset.rx_level_db
    budgets = [budget_of(each) for each in graph.directions if each.receiver is radio]
    if any(math.isnan(each.gain_db) for each in budgets):
        warn(
            f"{radio.name}: part of a channel to it does not state its gain, and counts as 0 dB; "
            "if that part has a loss, add as much to its rx_reference_db"
        )
    signal = max((_power(each.stated_gain_db) for each in budgets), default=0.0)
    noise = sum(np.nan_to_num(each.noise_power) for each in budgets) + _power(radio.noise_power_db)
    return preset.rx_level_db - 10 * math.log10(max(signal, noise) or 1)
