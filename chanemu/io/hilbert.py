"""The filter that gives a real signal its imaginary part."""

import numpy as np
from numpy.typing import NDArray


def hilbert_taps(reach_samples: int, kaiser_beta: float) -> NDArray[np.float64]:
    """Return the ideal response, 2/(πn) at odd n, windowed to this many samples on each side."""
    lags = np.arange(-reach_samples, reach_samples + 1)
    ideal = np.divide(2 / np.pi, lags, out=np.zeros(len(lags)), where=lags % 2 == 1)
    return np.asarray(ideal * np.kaiser(len(lags), kaiser_beta))
