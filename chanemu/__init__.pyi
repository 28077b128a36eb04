# The public names. Everything else in the package is private.

from .blocks.base import Block
from .blocks.channels.birth_death import BirthDeath
from .blocks.channels.channel import Channel
from .blocks.channels.delay import Delay
from .blocks.channels.fading import Fading
from .blocks.channels.high_speed_train import HighSpeedTrain
from .blocks.channels.knife_edge import KnifeEdge
from .blocks.channels.moving_propagation import MovingPropagation
from .blocks.channels.path_loss import PathLoss
from .blocks.channels.ray_traced import RayTraced
from .blocks.channels.replay import Replay, record_trace
from .blocks.channels.tdl import Tdl
from .blocks.impairments.amplifier import Amplifier
from .blocks.impairments.awgn import Awgn
from .blocks.impairments.clock_offset import ClockOffset
from .blocks.impairments.correlation_mixer import CorrelationMixer
from .blocks.impairments.dc_offset import DcOffset
from .blocks.impairments.frequency_offset import FrequencyOffset
from .blocks.impairments.gain import Gain
from .blocks.impairments.interferer import Interferer
from .blocks.impairments.iq_imbalance import IqImbalance
from .blocks.impairments.phase_noise import PhaseNoise
from .blocks.impairments.quantizer import Quantizer
from .blocks.impairments.resampler import Resampler
from .blocks.registry import registered_blocks
from .config.flowgraph_file import load_flowgraph
from .config.network_file import load_network
from .config.timeline import load_timeline
from .control.change_log import log_changes
from .core.errors import ChanemuError, ChanemuWarning, InputError, StreamError
from .core.level_effect import LevelEffect
from .core.parameters import Param
from .core.stream import Chunk, StreamFormat, Tag
from .core.version import __version__
from .engine.channel_history import ChannelHistory
from .graph.radio import Link, Radio
from .io.address import sink, source
from .io.array import ArraySink, ArraySource
from .io.base import Sink, Source
from .io.port import Port, PortState
from .models.antennas.antenna import Antenna
from .models.correlation import correlation_matrix
from .models.diffraction import (
    diffraction_loss_db,
    fresnel_parameter,
    knife_edge_gain,
    knife_edge_loss_db,
)
from .models.fading.spectra import DopplerSpectrum
from .models.mobility.trajectory import Trajectory
from .models.path_loss.catalogue import los_probability, path_loss_db, path_loss_models
from .models.path_loss.shadowing import shadowing_db
from .models.paths import ChannelModel, ChannelSegment
from .models.profiles.profile import DelayProfile
from .models.profiles.standard import profile_names
from .models.traces.trace import Trace
from .runtime.flowgraph import Flowgraph
from .runtime.network import Network
from .runtime.statistics import LinkStatistics, RadioStatistics, Statistics
from .scene.geometry.building import Building, Scatterer
from .scene.geometry.materials import Material
from .scene.maps.lamp_posts import place_lamp_posts
from .scene.scene import Scene, generate_city
from .scene.tracing.coverage import Coverage
from .scene.tracing.rays import RayPaths
from .tools.ber.measuring import measure_error_rates
from .tools.ber.modem import Modem
from .tools.ber.plot import plot_error_rates
from .tools.ber.results import ErrorRateCurve, ErrorRatePoint, save_error_rates
from .tools.coverage.coverage import plot_coverage
from .tools.coverage.rays import plot_rays
from .tools.coverage.route_plot import plot_route
from .tools.split import run_split
from .tools.sweep.entry import sweep
from .tools.sweep.scoring import SweepRun
from .tools.sweep.table import SweepResult
from .verification.entry import verify
from .verification.estimators import (
    antenna_correlation,
    autocorrelation,
    average_fade_duration_s,
    doppler_spectrum,
    frequency_correlation,
    level_crossing_rate_hz,
    power_delay_profile,
    rms_delay_spread_s,
)
from .verification.results import Verification
from .web.serving import serve

__all__ = [
    "Amplifier",
    "Antenna",
    "ArraySink",
    "ArraySource",
    "Awgn",
    "BirthDeath",
    "Block",
    "Building",
    "ChanemuError",
    "ChanemuWarning",
    "Channel",
    "ChannelHistory",
    "ChannelModel",
    "ChannelSegment",
    "Chunk",
    "ClockOffset",
    "CorrelationMixer",
    "Coverage",
    "DcOffset",
    "Delay",
    "DelayProfile",
    "DopplerSpectrum",
    "ErrorRateCurve",
    "ErrorRatePoint",
    "Fading",
    "Flowgraph",
    "FrequencyOffset",
    "Gain",
    "HighSpeedTrain",
    "InputError",
    "Interferer",
    "IqImbalance",
    "KnifeEdge",
    "LevelEffect",
    "Link",
    "LinkStatistics",
    "Material",
    "Modem",
    "MovingPropagation",
    "Network",
    "Param",
    "PathLoss",
    "PhaseNoise",
    "Port",
    "PortState",
    "Quantizer",
    "Radio",
    "RadioStatistics",
    "RayPaths",
    "RayTraced",
    "Replay",
    "Resampler",
    "Scatterer",
    "Scene",
    "Sink",
    "Source",
    "Statistics",
    "StreamError",
    "StreamFormat",
    "SweepResult",
    "SweepRun",
    "Tag",
    "Tdl",
    "Trace",
    "Trajectory",
    "Verification",
    "__version__",
    "antenna_correlation",
    "autocorrelation",
    "average_fade_duration_s",
    "correlation_matrix",
    "diffraction_loss_db",
    "doppler_spectrum",
    "frequency_correlation",
    "fresnel_parameter",
    "generate_city",
    "knife_edge_gain",
    "knife_edge_loss_db",
    "level_crossing_rate_hz",
    "load_flowgraph",
    "load_network",
    "load_timeline",
    "log_changes",
    "los_probability",
    "measure_error_rates",
    "path_loss_db",
    "path_loss_models",
    "place_lamp_posts",
    "plot_coverage",
    "plot_error_rates",
    "plot_rays",
    "plot_route",
    "power_delay_profile",
    "profile_names",
    "record_trace",
    "registered_blocks",
    "rms_delay_spread_s",
    "run_split",
    "save_error_rates",
    "serve",
    "shadowing_db",
    "sink",
    "source",
    "sweep",
    "verify",
]
