"""A streaming radio channel emulator. The names listed here are the public ones."""

from chanemu.analysis.estimators import (
    antenna_correlation,
    autocorrelation,
    average_fade_duration_s,
    doppler_spectrum,
    frequency_correlation,
    level_crossing_rate_hz,
    power_delay_profile,
    rms_delay_spread_s,
)
from chanemu.analysis.verification.entry import verify
from chanemu.analysis.verification.results import Verification
from chanemu.blocks.awgn import Awgn
from chanemu.blocks.base import Block
from chanemu.blocks.birth_death import BirthDeath
from chanemu.blocks.correlation_mixer import CorrelationMixer
from chanemu.blocks.delay import Delay
from chanemu.blocks.fading import Fading
from chanemu.blocks.frequency_offset import FrequencyOffset
from chanemu.blocks.gain import Gain
from chanemu.blocks.high_speed_train import HighSpeedTrain
from chanemu.blocks.impairments.amplifier import Amplifier
from chanemu.blocks.impairments.clock_offset import ClockOffset
from chanemu.blocks.impairments.dc_offset import DcOffset
from chanemu.blocks.impairments.interferer import Interferer
from chanemu.blocks.impairments.iq_imbalance import IqImbalance
from chanemu.blocks.impairments.phase_noise import PhaseNoise
from chanemu.blocks.impairments.quantizer import Quantizer
from chanemu.blocks.impairments.resampler import Resampler
from chanemu.blocks.moving_propagation import MovingPropagation
from chanemu.blocks.registry import registered_blocks
from chanemu.blocks.replay import Replay, record_trace
from chanemu.blocks.tdl import Tdl
from chanemu.core.errors import ChanemuError, InputError, StreamError
from chanemu.core.parameters import Param
from chanemu.core.stream import StreamFormat, Tag
from chanemu.core.version import __version__
from chanemu.endpoints.address import sink, source
from chanemu.endpoints.array import ArraySink, ArraySource
from chanemu.models.correlation import correlation_matrix
from chanemu.models.fading.spectra import DopplerSpectrum
from chanemu.models.profiles.profile import DelayProfile
from chanemu.models.profiles.standard import profile_names
from chanemu.models.traces.trace import Trace
from chanemu.runtime.flowgraph import Flowgraph
from chanemu.runtime.statistics import Statistics
from chanemu.runtime.toml_form import load_flowgraph

__all__ = [
    "Amplifier",
    "ArraySink",
    "ArraySource",
    "Awgn",
    "BirthDeath",
    "Block",
    "ChanemuError",
    "ClockOffset",
    "CorrelationMixer",
    "DcOffset",
    "Delay",
    "DelayProfile",
    "DopplerSpectrum",
    "Fading",
    "Flowgraph",
    "FrequencyOffset",
    "Gain",
    "HighSpeedTrain",
    "InputError",
    "Interferer",
    "IqImbalance",
    "MovingPropagation",
    "Param",
    "PhaseNoise",
    "Quantizer",
    "Replay",
    "Resampler",
    "Statistics",
    "StreamError",
    "StreamFormat",
    "Tag",
    "Tdl",
    "Trace",
    "Verification",
    "__version__",
    "antenna_correlation",
    "autocorrelation",
    "average_fade_duration_s",
    "correlation_matrix",
    "doppler_spectrum",
    "frequency_correlation",
    "level_crossing_rate_hz",
    "load_flowgraph",
    "power_delay_profile",
    "profile_names",
    "record_trace",
    "registered_blocks",
    "rms_delay_spread_s",
    "sink",
    "source",
    "verify",
]
