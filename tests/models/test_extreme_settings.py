"""Settings that would overflow or be misread on their way into a model."""

import pytest

import chanemu as ce

REFUSED = {
    "carrier_hz: must be at most": lambda: ce.Trace([0], [[1]], [0], carrier_hz=1e308),
    "smooth: must be true or false": lambda: ce.Trace([0], [[1]], [0], smooth="cubic"),
    "frequencies must lie within": lambda: ce.DopplerSpectrum([-1e308, 1e308], [1, 1]),
    "no profile": lambda: ce.Tdl("TDL-A" + "9" * 400),
}


@pytest.mark.parametrize("message", REFUSED)
def test_the_cause_is_named(message):
    with pytest.raises(ce.InputError, match=message):
        REFUSED[message]()


def test_smooth_is_read_like_any_other_switch():
    assert ce.Trace([0], [[1]], [0], smooth="false").smooth is False
