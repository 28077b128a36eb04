import numpy as np
import pytest

from chanemu.kernels.dsp.noise import add_noise


def philox(counter, key):
    """Philox4x32-10 in plain integers, from the paper."""
    c, k = list(counter), list(key)
    for _ in range(10):
        first, second = 0xD2511F53 * c[0], 0xCD9E8D57 * c[2]
        c = [(second >> 32) ^ c[1] ^ k[0], second, (first >> 32) ^ c[3] ^ k[1], first]
        c = [word % 2**32 for word in c]
        k = [(k[0] + 0x9E3779B9) % 2**32, (k[1] + 0xBB67AE85) % 2**32]
    return c


def test_the_reference_gives_the_published_answer():
    digits_of_pi = [0x243F6A88, 0x85A308D3, 0x13198A2E, 0x03707344], [0xA4093822, 0x299F31D0]
    assert philox(*digits_of_pi) == [0xD16CFE09, 0x94FDCCEB, 0x5001E420, 0x24126EA1]


@pytest.mark.parametrize("start", [0, 1, 2**33 - 71, 2**61 + 5])
def test_noise_is_box_muller_of_philox(start):
    key, stream = 0xFEDCBA9876543210, 2**32 + 7
    y = np.zeros((2, 150), np.complex64)
    add_noise(y, y, 1.0, start, np.uint64(key), stream)

    expected = np.empty(y.shape, complex)
    for row, offset in np.ndindex(y.shape):
        pair, odd = divmod(start + offset, 2)
        counter = [*divmod(pair, 2**32)[::-1], *divmod(stream + row, 2**32)[::-1]]
        radius, angle = philox(counter, divmod(key, 2**32)[::-1])[2 * odd : 2 * odd + 2]
        magnitude = np.sqrt(-np.log((radius + 0.5) / 2**32))
        expected[row, offset] = magnitude * np.exp(2j * np.pi * angle / 2**32)
    np.testing.assert_allclose(y, expected, atol=3e-6)
