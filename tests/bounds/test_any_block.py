"""Every block, with any settings, input and order of calls, refuses or gives finite samples."""

import copy
import functools
import math
import pickle

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chanemu as ce
from chanemu.blocks.channels.channel import Channel
from chanemu.blocks.impairments.resampling import ResamplingBlock
from chanemu.core.parameters import parameters_of, shown_settings
from tests.blocks.test_contract import EXAMPLES, RATE_HZ
from tests.bounds import strategies
from tests.bounds.strategies import Refused, assert_same, junk, laid_out, numbers, outcome

pytestmark = strategies.QUIET

HOUSE = ce.Building([(0, 0), (30, 0), (30, 30), (0, 30)], 12)
# What the parameters that are neither numbers nor choices may be, by the name of their type.
OBJECTS = {
    "str": ce.path_loss_models(),
    "Antenna": ["dipole", "sector", {"polarization": "cross", "columns": 2}, {"rows": 65}],
    "Correlation": ["high", "cross-high", [[1]], [[1, 1], [1, 1]], {"rx": [[1, 0.5], [0.5, 1]]}],
    "DelayProfile": ["flat", "ETU300", "TDL-D", {"delays_s": [0, 1e-3], "powers_db": [300, -300]}],
    "DopplerSpectrum": [
        "gaus1",
        "rice",
        *({"frequencies": [0, edge], "powers": [1, 0]} for edge in (1e-300, 1e-9, 1e12)),
    ],
    "Scene": [ce.Scene(), ce.Scene([HOUSE], None, [(-9, -5, 2)])],
    "Trace": [
        ce.Trace([0], [[0]], [math.nan]),
        ce.Trace([0, 1e-300], [[1, 9e29]], [0]),
        ce.Trace([0, 1e-4, 1e-4, 1e9], np.ones((2, 2, 1, 4)), [[0, 1e-6, 3e-6, 1]], carrier_hz=1e9),
        ce.Trace([0, 1e-5], [[1, 0], [0, 1]], [[0, -1], [-1, 1e-3]], smooth=False),
    ],
    "Trajectory": [
        *((0, 0, 0), (0, 0, 10), (-10, 20, 8), (-9, -5, -1), (1e9, -1e9, 1e9), "[60N,25E,2]"),
        {"positions_m": [(-10, 19, 8), (-10, 21, 8)], "speed_m_s": 1e4, "at_end": "loop"},
        {"positions_m": [(-9, 0, 2), (-9, 1e-5, 2)], "times_s": [0, 1e-9], "at_end": "loop"},
        {"positions_m": [(-9, 0, 2), (-9, 1, 2)], "times_s": [0, 1e30]},
    ],
}
LONGEST_COPIED_SAMPLES = 10**6
# Of up to 100. The simplest example alone gives four.
LEAST_ACCEPTED_BUFFERS = 10
INDICES = st.sampled_from([0, 1, 777, 10**6, 74 * 10**12, 2**62 - 10**4, 2**62, -1, 2**63])
RATES = st.sampled_from([RATE_HZ] * 5 + [1e-3, 8e3, 122.88e6, 1e11, 0, math.nan])
WRONG_SAMPLES = [np.array(1j), np.ones((2, 2, 2)), np.ones((0, 5)), np.ones(3, object), "x", None]
WRONG_SAMPLES += [np.ones((65, 2)), np.ones(3, bool), np.ma.masked_equal([1, 2], 2), [[1], [1, 2]]]


@functools.cache
def values_of(parameter):
    kind, ends = parameter.kinds[0], (parameter.spec.minimum, parameter.spec.maximum)
    sizes = [sign * size for size in strategies.SIZES for sign in (1, -1)]
    allowed = [x for x in (*ends, *sizes) if ends[0] <= x <= ends[1] and math.isfinite(x)]
    if kind in (float, int):
        right = st.sampled_from([kind(x) for x in allowed])
    elif kind == tuple[float, ...]:
        right = st.lists(st.sampled_from(allowed), min_size=1, max_size=2).map(sorted)
    elif kind is bool:
        right = st.booleans()
    else:
        right = st.sampled_from(parameter.choices or OBJECTS[kind.__name__])
    return st.integers(0, 9).flatmap(lambda n: right if n < 9 else numbers | junk)


def draw_settings(draw, parameters, least, most):
    names = st.lists(st.sampled_from(parameters), min_size=least, max_size=most, unique=True)
    return {parameter.name: draw(values_of(parameter)) for parameter in draw(names)}


@functools.cache
def starts_of(kind):
    blocks = ((antennas, make()) for antennas, make in EXAMPLES.values())
    return [(antennas, shown_settings(b)) for antennas, b in blocks if type(b) is kind]


def check_process(draw, block, twin, antennas):
    """Return whether any samples came out."""
    count = draw(st.sampled_from([300, 0, 1, 17, 2100]))
    shape = draw(st.sampled_from([(antennas, count)] * 4 + [(count,), (3, count)]))
    x = np.random.default_rng(count).integers(-3, 4, (*shape, 2)).astype("f4").view("c8")[..., 0]
    x = x.real.astype(np.int16) if draw(st.integers(0, 9)) == 9 else x
    y = outcome(block.process, laid_out(draw(strategies.layouts), x))
    assert_same(y, outcome(twin.process, x.astype(np.complex64)))
    if y is not Refused:
        assert y.dtype == np.complex64
        assert y.flags.c_contiguous
        assert y.shape[-1] == count or isinstance(block, ResamplingBlock)
        assert y.shape[:-1] == shape[:-1] or block.antenna_counts()[0] == len(np.atleast_2d(y))
    return y is not Refused and y.size > 0


def draw_call(draw, kind):
    """Return the name and the arguments of any method but `process`."""
    parameters = list(parameters_of(kind).values())
    live = [parameter for parameter in parameters if parameter.spec.live] or parameters
    name = draw(
        st.sampled_from(["set", "set", "seek", "seek", "reset", "prepare", "assign", "see"])
    )
    if name == "set":
        timing = {"at_sample": INDICES, "ramp_s": st.sampled_from([1e-9, 1e-4, 1e-3, -1])}
        times = draw(st.fixed_dictionaries({}, optional=timing))
        return "set", (), draw_settings(draw, live, 1, 2) | times
    if name == "assign":
        found = {draw(st.sampled_from(["sample_rate_hz", "latency_samples"])): -100}
        return "__setattr__", (found | draw_settings(draw, parameters, 0, 1)).popitem(), {}
    if name == "see" and issubclass(kind, Channel):
        method = draw(st.sampled_from(["path_gains", "path_delays_s"]))
        return method, (draw(INDICES), draw(st.sampled_from([5, 0, 2**40]))), {}
    if name in ("seek", "prepare"):
        return name, (draw(INDICES if name == "seek" else RATES),), {}
    return "reset", (), {}


def check_calls(draw, kind):
    """Yield whether each buffer gave samples.

    A twin gets plain arrays, and is pickled or copied along the way.
    """
    parameters = list(parameters_of(kind).values())
    antennas, settings = starts_of(kind)[draw(st.integers(0, len(starts_of(kind)) - 1))]
    settings = settings | draw_settings(draw, parameters, 0, 3)
    if (block := outcome(kind, **settings)) is Refused:
        return
    if "seed" in block.settings and block.seed is None:
        block.seed = 1
    outcome(block.prepare, draw(RATES))
    if block.memory_samples > LONGEST_COPIED_SAMPLES:
        return
    twin = copy.deepcopy(block)
    for _ in range(4):
        yield check_process(draw, block, twin, getattr(block, "tx_antennas", None) or antennas)
        assert outcome(block.process, draw(st.sampled_from(WRONG_SAMPLES))) is Refused
        name, arguments, keywords = draw_call(draw, kind)
        if arguments[:1] != ("seed",):  # without one, each would draw its own
            results = [outcome(getattr(b, name), *arguments, **keywords) for b in (block, twin)]
            assert_same(*(None if isinstance(result, ce.Block) else result for result in results))
        if block.memory_samples > LONGEST_COPIED_SAMPLES:
            return
        twin = pickle.loads(pickle.dumps(twin)) if draw(st.booleans()) else copy.copy(twin)


@pytest.mark.parametrize("kind", ce.registered_blocks(), ids=lambda kind: kind.__name__)
def test_a_block_refuses_or_gives_finite_samples(kind):
    accepted = []

    @strategies.searching(25)
    @given(data=st.data())
    def search(data):
        accepted.extend(check_calls(data.draw, kind))

    search()
    assert sum(accepted) >= LEAST_ACCEPTED_BUFFERS, "nearly every call was refused"
