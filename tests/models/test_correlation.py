import numpy as np
import pytest

import chanemu as ce

# First rows of the matrices published in TS 36.101 Annexes B.2.3.2 and B.2.3A.3.
PUBLISHED = {
    ("high", 1, 2): "1 .9",
    ("high", 2, 2): "1 .9 .9 .81",
    ("high", 4, 2): "1 .8999 .9883 .8894 .9542 .8587 .8999 .8099",
    ("high", 4, 4): "1 .9882 .9541 .8999 .9882 .9767 .943 .8894 .9541 .943 .9105 .8587 .8999 .8894 "
    ".8587 .8099",
    ("medium", 2, 2): "1 .9 .3 .27",
    ("medium", 2, 4): "1 .9882 .9541 .8999 .3 .2965 .2862 .27",
    ("medium", 4, 2): "1 .9 .8748 .7873 .5856 .5271 .3 .27",
    ("medium", 4, 4): "1 .9882 .9541 .8999 .8747 .8645 .8347 .7872 .5855 .5787 .5588 .527 .3 .2965 "
    ".2862 .27",
    ("medium-a", 2, 4): "1 .9 .6561 .3874 .3 .27 .1968 .1162",
    ("medium-a", 4, 4): "1 .9 .6561 .3874 .8748 .7873 .5739 .3389 .5856 .527 .3842 .2269 .3 .27 "
    ".1968 .1162",
    ("cross-high", 4, 2): "1 0 .9 0 -.3 0 -.27 0",
    ("cross-high", 8, 2): "1 0 .9883 0 .9542 0 .8999 0 -.3 0 -.2965 0 -.2862 0 -.27 0",
    ("cross-medium", 2, 2): "1 0 -.2 0",
    ("cross-medium", 4, 4): "1 .6 0 0 .3 .18 0 0 -.2 -.12 0 0 -.06 -.036 0 0",
    ("low", 2, 2): "1 0 0 0",
}
TURNED = np.array([[1, 0.6j], [-0.6j, 1]])


def row(text):
    return [float(word) for word in text.split()]


def measured_correlation(tx, rx, **settings):
    """Sound one transmit antenna at a time. Over 60 000 cycles an entry scatters by 0.004."""
    count, links = 120_000, []
    fading = ce.Fading(doppler_hz=1, tx_antennas=tx, rx_antennas=rx, seed=1, **settings).prepare(
        2.1
    )
    for antenna in range(tx):
        fading.reset()
        links.append(np.atleast_2d(fading.process(np.outer(np.eye(tx)[antenna], np.ones(count)))))
    stacked = np.concatenate(links)
    return stacked @ stacked.conj().T / count


@pytest.mark.parametrize(("case", "published"), PUBLISHED.items())
def test_the_standards_matrices(case, published):
    np.testing.assert_allclose(ce.correlation_matrix(*case)[0], row(published), atol=5.1e-5)


@pytest.mark.parametrize(
    "case", [("high", 2, 2), ("medium", 4, 2), ("medium-a", 2, 4), ("cross-high", 4, 2)]
)
def test_the_output_has_the_standards_correlation(case):
    measured = measured_correlation(*case[1:], correlation=case[0])
    assert np.abs(measured[0] - row(PUBLISHED[case])).max() < 0.02
    assert np.abs(measured - ce.correlation_matrix(*case)).max() < 0.02


@pytest.mark.parametrize(
    ("level", "base", "terminal"), [("medium", 0.9, 0.3), ("medium-a", 0.3, 0.3874)]
)
def test_on_an_uplink_the_base_station_receives(level, base, terminal):
    """TS 36.104 gives the base station the 0.9 of its medium level."""
    expected = np.kron([[1, terminal], [terminal, 1]], [[1, base], [base, 1]])
    measured = measured_correlation(2, 2, correlation=level, direction="uplink")
    assert np.abs(measured - expected).max() < 0.02


def test_the_second_polarisation_of_a_terminal_has_the_other_sign():
    expected = [[1, 0, -0.3, 0], [0, 1, 0, 0.3], [-0.3, 0, 1, 0], [0, 0.3, 0, 1]]
    np.testing.assert_allclose(ce.correlation_matrix("cross-high", 2, 2), expected)


@pytest.mark.parametrize(
    "own",
    [
        np.kron(TURNED, np.ones((3, 3))),
        (TURNED, np.ones((3, 3))),
        {"tx": "[[1,0.6j],[-0.6j,1]]", "rx": [[1] * 3] * 3},
    ],
)
def test_own_complex_and_singular_matrices(own):
    measured = measured_correlation(2, 3, correlation=own)
    assert np.abs(measured - np.kron(TURNED, np.ones((3, 3)))).max() < 0.02


def test_the_mixer_applies_the_symmetric_root():
    root = ce.CorrelationMixer("high", tx_antennas=2, rx_antennas=2).process(np.eye(4))
    np.testing.assert_allclose(root[0], [0.7179, 0.45, 0.45, 0.2821], atol=1e-4)
    root = ce.CorrelationMixer(TURNED).process(np.eye(2))
    np.testing.assert_allclose(root @ root.conj().T, TURNED, atol=1e-6)
    with pytest.raises(ce.InputError, match="need 4 streams, not 3"):
        ce.CorrelationMixer("high", tx_antennas=2, rx_antennas=2).process(np.eye(3))


@pytest.mark.parametrize(
    ("correlation", "message"),
    [
        ("hihg", "did you mean high"),
        ("cross-high", "pairs of antennas"),
        (np.eye(2), "need a 3×3 matrix"),
        (np.ones((2, 3)), "square"),
        (2 * np.eye(3), "diagonal"),
        ([[1, 2], [2, 1]], "larger than 1"),
        ([[1, 0.5j], [0.5j, 1]], "Hermitian"),
        ([[1, 0.9, -0.9], [0.9, 1, 0.9], [-0.9, 0.9, 1]], "positive semi-definite"),
        ([[1, np.nan], [np.nan, 1]], "finite"),
    ],
)
def test_what_is_no_correlation_is_refused_with_the_reason(correlation, message):
    with pytest.raises(ce.InputError, match=message):
        ce.Tdl("EVA", rx_antennas=3, correlation=correlation)
