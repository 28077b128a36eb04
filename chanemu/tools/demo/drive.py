"""The web demo's flowgraph: OFDM from a mast to a car that circles through the generated city."""

from chanemu.blocks.channels.ray_traced import RayTraced
from chanemu.core.stream import Chunk, StreamFormat
from chanemu.io.base import Source
from chanemu.io.null import NullSink
from chanemu.models.mobility.trajectory import Trajectory
from chanemu.runtime.flowgraph import Flowgraph
from chanemu.scene.scene import generate_city
from chanemu.tools.demo import ofdm

_CARRIER_HZ = 2.6e9
_MAST_M = (70, 125, 12)
_LAP_M = [(150, 98), (-2, 98), (-2, 2), (98, 2), (98, 202), (202, 202), (202, 98)]
_BACK_OFF_DB = -12.0


class Ofdm(Source):
    """The same frame for ever, in buffers of 1 ms."""

    def check(self) -> StreamFormat:
        return StreamFormat(ofdm.SAMPLE_RATE_HZ, carrier_hz=_CARRIER_HZ)

    def open(self) -> None:
        frame = ofdm.frame_samples() * 10 ** (_BACK_OFF_DB / 20)
        self._buffers = frame.reshape(-1, 2 * ofdm.SLOT_SAMPLES)
        self._sent = -1

    def read(self) -> Chunk:
        self._sent += 1
        return Chunk(self._buffers[self._sent % len(self._buffers)])


def drive() -> Flowgraph:
    car = Trajectory(positions_m=_LAP_M, height_m=1.5, speed_m_s="30km/h", at_end="loop")
    channel = RayTraced(
        generate_city(size_m=700),
        transmitter=_MAST_M,
        receiver=car,
        diffraction=True,
        dynamic_range_db=35,
        max_paths=60,
        tx_power_dbm=24,
        signal_power_db=_BACK_OFF_DB,
        noise_figure_db=7,
        reference_dbm=-35,
    )
    return Flowgraph().connect(Ofdm(), channel, NullSink())
