"""The formulas, estimators, scenes and modems, given awkward arguments in awkward layouts."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chanemu as ce
from chanemu.tools.ber.channel import as_block
from chanemu.tools.ber.planning import plan_link
from tests.bounds import strategies
from tests.bounds.strategies import Refused, assert_same, laid_out, layouts, outcome, varied

pytestmark = strategies.QUIET

A = np.array
GAINS = np.random.default_rng(1).standard_normal((2, 2, 128)).view(complex)
RECORD, BAND = {"gains": GAINS, "sample_rate_hz": 1e3}, {"responses": GAINS, "spacing_hz": 15e3}
SQUARE = A([(0.0, 0), (20, 0), (20, 20), (0, 20)])
ENDS = {"tx_m": A([-5.0, -5, 9]), "carrier_hz": 2.4e9}
COARSE = {"cell_m": 5, "diffraction": True}
PATTERN = {"azimuth_deg": A([0.0, 90, 200]), "elevation_deg": A([-9.0, 9])}


def through(block, count=200):
    x = np.ones(count, np.complex64)
    return block.prepare(1e6).process(x)


def fade_duration(**arguments):
    return np.nan_to_num(ce.average_fade_duration_s(**arguments), posinf=np.inf)  # NaN is "none"


def replayed(**arguments):
    return through(ce.Replay(ce.Trace(**arguments), at_end="loop"))


def profiled(**arguments):
    return through(ce.Tdl(ce.DelayProfile(**arguments), seed=1))


def spread(**arguments):
    return through(ce.Fading(100, spectrum=ce.DopplerSpectrum(**arguments), seed=1))


def driven(at_s, **arguments):
    route = ce.Trajectory(**arguments, at_end="loop")
    return route.positions_at(at_s), route.velocities_at(at_s)


def traced(footprint_m, height_m, position_m, coefficient, material, **arguments):
    scatterers = [ce.Scatterer(position_m, coefficient)]
    scene = ce.Scene([ce.Building(footprint_m, height_m, material)], scatterers=scatterers)
    found = scene.trace_many(**arguments, diffraction=True)
    return [value for paths in found for value in (*paths.gains, *paths.delays_s)]


def aimed(positions_m, downtilt_deg, **pattern):
    antenna = ce.Antenna(pattern, positions_m=positions_m, downtilt_deg=downtilt_deg)
    return ce.Scene().trace(rx_m=(9, 9, 2), **ENDS, tx_antenna=antenna).gains


def levels(coverage):
    """Leave the values that are not finite by design: indoors, and where no path arrives."""
    return np.nan_to_num([coverage.power_dbm, coverage.sinr_db], neginf=0, posinf=np.inf)


def covered(**arguments):
    return levels(ce.Scene([ce.Building(SQUARE, 12)]).coverage(**arguments, **COARSE))


def recorded(duration_s):
    return ce.record_trace(ce.Fading(1e-6, seed=1), duration_s).gains


def lined(spacing_m, height_m, xy_m, seed):
    scene = ce.generate_city(size_m=200, seed=seed)
    posts_m = ce.place_lamp_posts(scene, spacing_m=spacing_m, height_m=height_m)
    return [*posts_m.flat, *scene.height_at(xy_m).flat]


def grounded(rx_m, **material):
    return ce.Scene(ground=ce.Material(**material)).trace(rx_m=rx_m, **ENDS).gains


def budgeted(times_s, **settings):
    channel = ce.PathLoss(**settings, noise_figure_db=7).prepare(1e6)
    return np.nan_to_num(channel.snr_db(times_s), neginf=0, nan=np.nan)


def played(**arguments):
    sink = ce.ArraySink()
    (ce.ArraySource(**arguments) >> ce.Delay() >> ce.Awgn(9, seed=1) >> sink).run()
    return sink.samples


def generated(kind, **settings):
    sink, length = ce.ArraySink(), {"sample_rate_hz": 1e3, "duration_s": 0.037}
    (ce.source(f"{kind}:", **length, **settings) >> sink).run(seed=1)
    return sink.samples


def chained(x, sample_index, **arguments):
    chain = (ce.Tdl("EVA70", tx_antennas=2) >> ce.ClockOffset(9)).prepare(**arguments, seed=1)
    chain.seek(sample_index)
    return chain.process(x)


CASES = {
    ce.autocorrelation: {"gains": GAINS, "max_lag_samples": 7},
    ce.antenna_correlation: {"gains": GAINS},
    ce.doppler_spectrum: RECORD | {"segment_samples": 16},
    ce.level_crossing_rate_hz: RECORD | {"levels_db": A([-3.0, 0])},
    fade_duration: RECORD | {"levels_db": A([-3.0, 0])},
    ce.frequency_correlation: {"responses": GAINS},
    ce.power_delay_profile: BAND,
    ce.rms_delay_spread_s: BAND,
    ce.correlation_matrix: {"correlation": np.eye(2), "tx_antennas": 2, "rx_antennas": 1},
    ce.fresnel_parameter: {
        "height_m": A([1.0, -2]),
        "before_m": 9,
        "after_m": 9,
        "carrier_hz": 1e9,
    },
    ce.knife_edge_gain: {"v": A([-1.0, 3])},
    ce.knife_edge_loss_db: {"v": A([-1.0, 3]), "method": "lee"},
    ce.diffraction_loss_db: {
        "distances_m": A([0.0, 40, 70, 99]),
        "heights_m": A([2.0, 9, 8, 2]),
        "carrier_hz": 1e9,
        "earth_radius_m": 8.5e6,
        "method": st.sampled_from(["deygout", "bullington"]),
    },
    ce.path_loss_db: {
        "model": st.sampled_from(ce.path_loss_models()),
        "distance_m": A([20.0, 900]),
        "carrier_hz": 2e9,
        "base_height_m": 25,
        "terminal_height_m": A([1.5, 2]),
    },
    ce.los_probability: {
        "scenario": st.sampled_from(ce.path_loss_models()),
        "distance_m": A([20.0, 900]),
        "terminal_height_m": 1.5,
    },
    ce.shadowing_db: {
        "tx_m": A([0.0, 0]),
        "rx_m": SQUARE,
        "sigma_db": 8,
        "decorrelation_m": 9,
        "seed": 1,
    },
    replayed: {
        "times_s": A([0, 1e-5, 9e-5]),
        "gains": GAINS[0, :, :3],
        "delays_s": A([[0, 1e-8, 2e-8], [1e-6] * 3]),
        "carrier_hz": 1e9,
    },
    profiled: {
        "delays_s": A([0, 1.5e-6]),
        "powers_db": A([0.0, -3]),
        "k_factors_db": A([3.0, 0]),
        "los_doppler_ratios": 0.5,
        "doppler_hz": 50,
    },
    spread: {"frequencies": A([-1.0, 0, 1]), "powers": A([1.0, 2, 0])},
    driven: {"at_s": A([0.0, 3, 99]), "positions_m": SQUARE, "speed_m_s": 9, "waits_s": 1},
    traced: {
        **ENDS,
        "rx_m": A([(30.0, 9, 2), (9, -9, 2)]),
        "footprint_m": SQUARE,
        "height_m": 12,
        "material": 0.5,
        "position_m": A([25.0, -9, 3]),
        "coefficient": 1,
        "ray_spacing_deg": 2,
        "max_reflections": 3,
    },
    aimed: PATTERN | {"gain_dbi": np.ones((3, 2)), "positions_m": np.eye(3), "downtilt_deg": 5},
    covered: ENDS | {"bounds_m": A([-9.0, -9, 30, 30]), "height_m": 1.5, "tx_power_dbm": 30},
    recorded: {"duration_s": 1},
    lined: {"spacing_m": 50, "height_m": 6, "xy_m": SQUARE, "seed": 1},
    grounded: {"rx_m": A([9.0, 9, 2]), "relative_permittivity": 5, "conductivity_s_m": 0.1},
    budgeted: {"times_s": A([0.0, 9]), "distance_m": 90, "carrier_hz": 1e9},
    played: {"samples": GAINS[0], "sample_rate_hz": 1e6, "buffer_samples": 17},
    generated: {"kind": st.sampled_from(["tone", "noise"]), "antennas": 3, "power_db": -3},
    chained: {"x": GAINS[0], "sample_index": 9, "sample_rate_hz": 1e6, "antennas": 2},
}


@pytest.mark.parametrize("function", CASES, ids=lambda function: function.__name__)
@strategies.searching(25)
@given(data=st.data(), layout=layouts)
def test_a_function_refuses_or_gives_finite_numbers(function, data, layout):
    drawn = {k: data.draw(v) for k, v in CASES[function].items() if hasattr(v, "example")}
    arguments = data.draw(varied(CASES[function] | drawn))
    rearranged = {name: laid_out(layout, value) for name, value in arguments.items()}
    assert_same(outcome(function, **arguments), outcome(function, **rearranged))


@pytest.mark.parametrize("function", CASES, ids=lambda function: function.__name__)
def test_the_unspoiled_arguments_are_accepted(function):
    choices = {"method": "deygout", "model": "free-space", "scenario": "tr38901-uma"}
    choices["kind"] = "tone"
    function(**{k: choices[k] if hasattr(v, "example") else v for k, v in CASES[function].items()})


# On a coarse lattice, walls coincide, touch and cross, and ends lie on corners, walls and roofs.
lattice = st.sampled_from([0, 10, 20, 30, 10.0005, 1e-7, -10])
heights = st.sampled_from([10, 2, 0.001, 1e4])
outlines = st.lists(st.tuples(lattice, lattice), min_size=3, max_size=6)
places = st.tuples(lattice, lattice, heights | st.just(0))
materials = st.sampled_from(["concrete", "metal", 0, -1, {"relative_permittivity": 1}])
options = st.fixed_dictionaries(
    {
        "carrier_hz": st.sampled_from([2.4e9, 1e3, 1e13]),
        "max_reflections": st.sampled_from([2, 0, 20]),
        "diffraction": st.booleans(),
        "scattering_walls": st.booleans(),
        "tx_antenna": st.sampled_from([None, "dipole"]),
    }
)


@strategies.searching(40)
@given(
    st.lists(st.tuples(outlines, heights, materials, st.lists(outlines, max_size=1)), max_size=4),
    st.none() | materials,
    st.lists(places, min_size=2, max_size=3),
    options,
)
def test_a_degenerate_scene_is_traced_and_mapped(shapes, ground, places_m, options):
    buildings = [outcome(ce.Building, *shape) for shape in shapes]
    scene = ce.Scene([each for each in buildings if each is not Refused], ground, places_m[2:])
    if (paths := outcome(scene.trace, *places_m[:2], **options)) is not Refused:
        assert np.isfinite(paths.gains).all()
        assert (paths.delays_s * 3e8 >= np.linalg.norm(np.subtract(*places_m[:2])) - 1e-6).all()
        assert len(paths.gains) == len(paths.interactions) == len(paths.points_m)
    area = {"cell_m": 10, "bounds_m": (-15, -15, 35, 35), "height_m": places_m[1][2]}
    if (coverage := outcome(scene.coverage, places_m[0], **area, **options)) is not Refused:
        assert np.isfinite(levels(coverage)).all()
        assert coverage.best_server.shape == (5, 5)


modems = st.fixed_dictionaries(
    {"modulation": st.sampled_from(["bpsk", "qpsk", "16qam", "64qam", "256qam"])},
    optional={
        "code": st.sampled_from(["hard", "soft"]),
        "frame_bits": st.sampled_from([8, 9, 61, 1001, -3, 0.5]),
        "ofdm_bandwidth_hz": st.sampled_from([1.4e6, 3e6, 1]),
        "prefix": st.just("extended"),
        "estimate": st.just("pilots"),
        "symbol_rate_hz": st.sampled_from([1e-3, 1e11, 0]),
    },
)
CHANNELS = ["gain:mute=true", "gain:400", "tdl:EVA70,rx_antennas=3", "fading:0", "delay:0.1ms"]


@strategies.searching(40)
@given(modems, st.sampled_from(CHANNELS), layouts, st.sampled_from([5, -200, 250]))
def test_any_modem_counts_the_same_errors_in_any_layout(settings, channel, layout, eb_n0_db):
    modem = ce.Modem()
    for name, value in settings.items():
        outcome(setattr, modem, name, value)

    def count(last_stage):
        link = plan_link(modem, [as_block(channel), as_block(last_stage)], 270_000, 0)
        errors = link.trial_errors(eb_n0_db, 1)
        assert 0 <= errors <= link.trial_bits
        return errors

    assert outcome(count, np.copy) == outcome(count, strategies.LAYOUTS[layout])


@pytest.mark.parametrize("layout", strategies.LAYOUTS)
def test_a_function_in_a_flowgraph_may_return_any_layout(layout):
    def received(function):
        sink = ce.ArraySink()
        channel = ce.Tdl("EVA70", tx_antennas=2, seed=1)
        (ce.ArraySource(GAINS[0], 1e6) >> function >> channel >> ce.Awgn(9, seed=1) >> sink).run()
        return sink.samples

    assert_same(received(strategies.LAYOUTS[layout]), received(np.copy))
