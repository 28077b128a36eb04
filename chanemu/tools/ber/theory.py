"""What theory says of a link's bit error rate, where it says anything."""

import math
from collections import Counter
from collections.abc import Callable
from typing import Literal, NamedTuple

import numpy as np
from scipy import special

from chanemu.blocks.base import timeline_of
from chanemu.blocks.channels.fading_channel import FadingChannel, paths_of
from chanemu.blocks.impairments.gain import Gain
from chanemu.models.paths import Floats
from chanemu.tools.ber.coding import distance_spectrum
from chanemu.tools.ber.constellation import Constellation
from chanemu.tools.ber.link import Link
from chanemu.tools.ber.modem import numerology_of
from chanemu.tools.ber.numerology import SPACING_HZ, Numerology
from chanemu.verification.theory import GainTheory

TheoryKind = Literal["exact", "ici", "union-bound"]

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(128)
_SINE_SQUARES = np.sin(np.pi / 4 * (_NODES + 1)) ** 2
_SPECTRUM_BINS = 128
# The union bound diverges at low Eb/N0, and says nothing there.
_USEFUL_BOUND = 0.5


class Theory(NamedTuple):
    kind: TheoryKind
    ber: Callable[[float], float | None]
    """Of Eb/N0 in dB."""


class Branches(NamedTuple):
    """The antennas' gains, turned so that they are independent: each one's two powers."""

    scattered: Floats
    direct: Floats

    def mean_q(self, snr: float) -> float:
        """Return E[Q(√(2 snr Σ|h|²))], by Craig's form of Q and the sum's generating function."""
        s = snr / _SINE_SQUARES[:, None]
        widened = 1 + s * self.scattered
        return float(np.prod(np.exp(-s * self.direct / widened) / widened, axis=1) @ _WEIGHTS / 4)


def theory_of(link: Link) -> Theory | None:
    """Theory covers gains and at most one fading channel, all known to the receiver."""
    blocks = link.waveform.chain.blocks
    others = [block for block in blocks if type(block) is not Gain]
    if link.modem.estimate != "true" or any(timeline_of(block) for block in blocks):
        return None
    power = 10 ** (sum(block.gain_db for block in blocks if type(block) is Gain) / 10)
    if not others:
        return _white_noise_theory(link, power)
    if len(others) == 1 and isinstance(others[0], FadingChannel) and not link.code:
        return _fading_theory(link, others[0], power)
    return None


def _white_noise_theory(link: Link, power: float) -> Theory | None:
    def uncoded(eb_n0_db: float) -> float:
        return gray_ber(link.constellation, power * link.symbol_snr(eb_n0_db), _q_of_snr)

    def bound(eb_n0_db: float) -> float | None:
        distances, wrong_bits = np.array(list(distance_spectrum().items()), float).T
        if link.modem.code == "soft":
            snr = power * link.symbol_snr(eb_n0_db) / link.constellation.bits
            losses = special.erfc(np.sqrt(distances * snr)) / 2
        else:
            # More than half of d bits wrong, and half the ties: for even d, as for d - 1 bits.
            losses = special.betainc(distances / 2, distances / 2, uncoded(eb_n0_db))
        total = float(wrong_bits @ losses)
        return total if total < _USEFUL_BOUND else None

    if not link.code:
        return Theory("exact", uncoded)
    return Theory("union-bound", bound) if link.constellation.bits <= 2 else None


def _fading_theory(link: Link, block: FadingChannel, power: float) -> Theory | None:
    paths = paths_of(block)[0]
    gain = GainTheory(paths)
    if len(gain.ray_powers) > 1 or block.settings.get("interpolation") == "split":
        return None
    power *= sum(path.scattered_power + path.direct_power for path in paths)
    correlation = block.correlation.matrix(1, block.rx_antennas, block.direction)
    strengths, directions = np.linalg.eigh(correlation)
    # The direct ray is the same at every antenna.
    direct = gain.ray_powers.sum() * np.abs(directions.sum(axis=0)) ** 2
    branches = Branches(gain.scattered * np.maximum(strengths, 0), direct)
    kept, leaked = 1.0, 0.0
    if numerology := numerology_of(link.modem):
        if (
            np.ptp(block.history.applied_segment_at(0).delays_at(np.zeros(1)))
            > numerology.prefix_samples
        ):
            return None
        if block.doppler_hz:
            kept, leaked = _leakage(numerology, gain, block.doppler_hz)

    def ber(eb_n0_db: float) -> float:
        sinr = kept / (leaked + 1 / (power * link.symbol_snr(eb_n0_db)))
        return gray_ber(link.constellation, sinr, branches.mean_q)

    return Theory("ici" if leaked else "exact", ber)


def _leakage(numerology: Numerology, gain: GainTheory, doppler_hz: float) -> tuple[float, float]:
    """Return the power that a subcarrier keeps, and the mean that it gets from all the others.

    A shift of x spacings puts (sin(π (x - d)) / (N sin(π (x - d) / N)))² on the one d away.
    """
    shifts, scatter, rays = gain.bins(_SPECTRUM_BINS / gain.extent)
    used = np.bincount(numerology.subcarriers - numerology.subcarriers[0])
    pairs = np.correlate(used, used, "full") / used.sum()
    middle = len(pairs) // 2
    apart = shifts[:, None] * doppler_hz / SPACING_HZ - np.arange(-middle, middle + 1)
    shares = (scatter + rays) @ (np.sinc(apart) / np.sinc(apart / numerology.fft_samples)) ** 2
    return float(shares[middle]), float(np.delete(shares * pairs, middle).sum())


def gray_ber(constellation: Constellation, snr: float, mean_q: Callable[[float], float]) -> float:
    """Return the exact rate at this Es/N0, given E[Q(√(2 x |h|²))] as a function of x.

    Noise that passes the boundary b half spacings from the level sent changes one bit, which
    makes an error or mends one.
    """
    bits = constellation.axis_bits[0]
    codes = [level ^ level >> 1 for level in range(2**bits)]
    changes: Counter[int] = Counter()
    for sent, code in enumerate(codes):
        for beyond in range(sent + 1, len(codes)):
            wrong = [(code ^ codes[level]).bit_count() for level in (beyond - 1, beyond)]
            changes[2 * (beyond - sent) - 1] += 2 * (wrong[1] - wrong[0])  # downwards is the same
    step = snr * constellation.half_spacing**2
    return sum(count * mean_q(step * b**2) for b, count in changes.items()) / (len(codes) * bits)


def _q_of_snr(snr: float) -> float:
    return math.erfc(math.sqrt(snr)) / 2
