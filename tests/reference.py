"""Float64 references and estimators that share no code with the product."""

import numpy as np


def band_limited_noise(count, antennas=1, edge=0.4, seed=0):
    """Periodic noise of unit power with nothing beyond `edge` of the sample rate."""
    rng = np.random.default_rng(seed)
    spectrum = rng.standard_normal((antennas, count)) + 1j * rng.standard_normal((antennas, count))
    x = np.fft.ifft(spectrum * (np.abs(np.fft.fftfreq(count)) <= edge))
    x = (x / np.sqrt(np.mean(np.abs(x) ** 2))).astype(np.complex64)
    return x[0] if antennas == 1 else x


def exactly_delayed(x, delay_samples):
    """A periodic signal, delayed by any amount."""
    turns = np.fft.fftfreq(x.shape[-1]) * delay_samples
    return np.fft.ifft(np.fft.fft(x.astype(complex)) * np.exp(-2j * np.pi * turns))


def sum_of_paths(x, gains, delays_samples):
    """y[r, n] = Σ_t Σ_p gains[r, t, p, n] · x_t(n - delays[p]), for a periodic x."""
    rows = np.atleast_2d(x)
    return sum(
        np.einsum("rtn,tn->rn", gains[:, :, p], exactly_delayed(rows, delay))
        for p, delay in enumerate(delays_samples)
    )


class Tones:
    """A sum of tones, which has an exact value at any time."""

    def __init__(self, count=12, edge=0.4, seed=0):
        rng = np.random.default_rng(seed)
        self.frequencies = np.linspace(-edge, edge, count)
        self.weights = np.exp(2j * np.pi * rng.random(count)) / np.sqrt(count)

    def at(self, times_samples):
        turns = np.multiply.outer(np.asarray(times_samples, float), self.frequencies)
        return np.exp(2j * np.pi * turns) @ self.weights


def error_db(y, reference):
    error = np.mean(np.abs(y - reference) ** 2) / np.mean(np.abs(reference) ** 2)
    return 10 * np.log10(error + 1e-30)


def power_db(y):
    return 10 * np.log10(np.mean(np.abs(y.astype(complex)) ** 2))


def autocorrelation(h, lags):
    """E[h(n + k) h*(n)] for k below `lags`, along the last axis."""
    count = h.shape[-1]
    spectrum = np.fft.fft(h.astype(complex), 1 << (count + lags).bit_length())
    return np.fft.ifft(np.abs(spectrum) ** 2)[..., :lags] / (count - np.arange(lags))


def upward_crossings(envelope, level):
    below = envelope < level
    return np.count_nonzero(below[..., :-1] & ~below[..., 1:])


def in_pieces(block, x, cuts):
    return np.concatenate([block.process(part) for part in np.split(x, cuts, axis=-1)], axis=-1)
