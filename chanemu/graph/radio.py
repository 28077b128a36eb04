"""Radios and links, as users describe them."""

import contextlib
import re
from collections.abc import Mapping
from typing import Annotated, Any

from chanemu.blocks.base import Block, FunctionBlock, driver_of
from chanemu.blocks.impairments.awgn import Awgn
from chanemu.core.errors import InputError, at
from chanemu.core.node import Node, Seed
from chanemu.core.parameters import Param, convert_settings, parameters_of
from chanemu.graph.radio_blocks import RxLevel, Switch, TxLevel
from chanemu.graph.topology import Topology
from chanemu.graph.wiring import wire
from chanemu.io import address
from chanemu.io.base import Sink
from chanemu.io.port import Port
from chanemu.io.srsran.addresses import Ports
from chanemu.io.stacks.presets import StackName
from chanemu.io.wire_levels import CLIP, reference

ENDPOINT_KEYS = "port", "tx", "rx"

_NAME = re.compile(r"[a-z0-9_]{1,32}")


class _Applied:
    """A live parameter, whose value is that of the block that applies it."""

    def __init__(self, name: str, default: Any) -> None:
        self._name, self._default = name, default

    def __get__(self, part: "_Part | None", owner: type) -> Any:
        return self._default if part is None else getattr(live_blocks(part)[self._name], self._name)

    def __set__(self, part: "_Part", value: Any) -> None:
        part.set(**{self._name: value})


class _Part(Node, parameters=False):
    """A block stands behind each of its live parameters."""

    name: str
    _live_blocks: dict[str, Block]

    def __init_subclass__(cls) -> None:
        super().__init_subclass__()
        for name, parameter in parameters_of(cls).items():
            if parameter.spec.live:
                setattr(cls, name, _Applied(name, parameter.default))

    def _apply_with(self, **kinds: type[Block]) -> None:
        values = vars(self)
        self._live_blocks = {key: kind(**{key: values.pop(key)}) for key, kind in kinds.items()}

    def set(
        self,
        *,
        at_sample: int | None = None,
        at_s: float | None = None,
        ramp_s: float = 0.0,
        **changes: Any,
    ) -> None:
        """Change live parameters as `Block.set` does, on the network's clock."""
        try:
            converted = convert_settings(type(self), changes)
            for key in converted:
                if key not in self._live_blocks:
                    raise InputError(f"{key} cannot change; make a new {type(self).__name__}")
            self._set_blocks(converted, at_sample=at_sample, at_s=at_s, ramp_s=ramp_s)
        except InputError as error:
            cause = re.sub(r"^(Awgn|Switch|[RT]xLevel): ", "", str(error))
            raise InputError(f"{self.name}: {cause}") from None

    def _set_blocks(self, settings: dict[str, Any], **timing: Any) -> None:
        blocks = {key: block for key, block in self._live_blocks.items() if key in settings}
        with contextlib.ExitStack() as held:
            for block in blocks.values():
                held.enter_context(driver_of(block).updating())
            # The one that is ahead goes first, as only it can find that a time has passed.
            for key in sorted(blocks, key=lambda key: -driver_of(blocks[key]).position):
                blocks[key].set(**timing, **{key: settings[key]})

    def __setattr__(self, name: str, value: Any) -> None:
        if self._settled and name in parameters_of(type(self)):
            self.set(**{name: value})
        else:
            object.__setattr__(self, name, value)


class Radio(_Part):
    """A member of a network: a base station, a UE, an interferer or a listener.

    It joins through srsRAN's ZeroMQ sockets, named as in its own settings, through another `port`,
    or through any source and sinks.
    """

    name: Annotated[str, Param("Letters, digits and underscores. Letter case does not matter.")]
    tx_port: Annotated[Ports | None, Param("Where it transmits; one for each antenna.")] = None
    rx_port: Annotated[Ports | None, Param("Where it receives; one for each antenna.")] = None
    port: Annotated[Any | None, Param("An address such as rfsim://127.0.0.1:4043, or a Port.")] = (
        None
    )
    tx: Annotated[Any | None, Param("What it transmits: any source, or its address.")] = None
    rx: Annotated[
        Any | None, Param("A sink or a list of them, for what it hears; also beside a port.")
    ] = None
    noise_power_db: Annotated[
        float | None,
        Param("Its receiver's noise, over the whole band.", minimum=-300, maximum=300, live=True),
    ] = None
    tx_reference_db: Annotated[
        float, reference("The transmitted level that is read as 0 dBFS.", live=True)
    ] = 0.0
    rx_reference_db: Annotated[
        float, reference("The level at which it receives 0 dBFS.", live=True)
    ] = 0.0
    rx_clip_amplitude: Annotated[float | None, CLIP] = None
    seed: Seed = None
    stack: Annotated[
        StackName | None, Param("Sets its levels, so that SNR is that of an occupied subcarrier.")
    ] = None
    stack_level_db: Annotated[
        float | None, reference("The stack's subcarrier level on the wire, if not to be measured.")
    ] = None
    timeout_s: Annotated[
        float | None, Param("Go on without it once it has hung this long.", minimum=0.05)
    ] = None
    frame_s: Annotated[
        float | None,
        Param("It joins so that its frames begin at multiples of this.", minimum=1e-6, maximum=60),
    ] = None
    joins_with: Annotated[
        str | None, Param("Another radio of the same process, with which it shares a clock.")
    ] = None

    def __post_init__(self) -> None:
        self.name = self.name.strip().lower()
        self.joins_with = self.joins_with and self.joins_with.strip().lower()
        if self.stack_level_db is not None and not self.stack:
            raise InputError("stack_level_db needs a stack; without one, give tx_reference_db")
        if not _NAME.fullmatch(self.name):
            raise InputError("name it with up to 32 letters, digits and underscores, like ue_1")
        if self.port is not None and (self.tx_port or self.rx_port):
            raise InputError("give port, or tx_port and rx_port, not both")
        if self.port is not None and not isinstance(self.port, Port):
            with at("port"):
                self.port = address.port(self.port)
        with at("rx"):
            given = self.rx if isinstance(self.rx, list | tuple | None) else [self.rx]
            self.rx = (
                tuple(s if isinstance(s, Sink) else address.sink(s) for s in given or ()) or None
            )
        if not (self.tx_port or self.rx_port or self.port or self.rx) and self.tx is None:
            raise InputError("it has no port; give it tx_port and rx_port, or tx and rx, or port")
        self.tx_port = self.tx_port and self.tx_port.to_connect_to()
        self._apply_with(noise_power_db=Awgn, tx_reference_db=TxLevel, rx_reference_db=RxLevel)

    def _error_prefix(self, settings: Mapping[str, Any]) -> str:
        return str(settings.get("name", "Radio"))


class Link(_Part):
    """The channel from one radio to another. `Network.link` makes it."""

    enabled: Annotated[bool, Param("A link that is off passes nothing.", live=True)] = True
    reciprocal: Annotated[bool, Param("The same channel, transposed, also leads back.")] = False
    keep_latency: Annotated[bool, Param("Leave its filters' latency in its delay.")] = False

    def __init__(self, sender: Radio, receiver: Radio, channel: Any, **settings: Any) -> None:
        self._sender, self._receiver = sender, receiver
        self.name = f"{sender.name}-{receiver.name}"
        super().__init__(**settings)
        try:
            self._topology = Topology() if channel is None else wire([channel])
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        if self._topology.endpoints:
            raise InputError(
                f"{self.name}: a channel is made of blocks; leave out sources and sinks"
            )

    def __post_init__(self) -> None:
        self._apply_with(enabled=Switch)

    @property
    def sender(self) -> Radio:
        """The radio that the link is from."""
        return self._sender

    @property
    def receiver(self) -> Radio:
        """The radio that the link leads to."""
        return self._receiver

    @property
    def blocks(self) -> tuple[Block, ...]:
        """The blocks of its channel, in signal order."""
        return tuple(self._topology.blocks)

    def _error_prefix(self, settings: Mapping[str, Any]) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<Link {self.name}>"


def channel_of(link: Link) -> Topology:
    return link._topology  # noqa: SLF001


def directions_of(link: Link) -> list[tuple[Radio, Radio]]:
    forward = link.sender, link.receiver
    return [forward, forward[::-1]] if link.reciprocal else [forward]


def live_blocks(node: Node) -> dict[str, Block]:
    """Return, for each parameter that can change in a stream, the block that applies it."""
    if isinstance(node, _Part):
        return node._live_blocks  # noqa: SLF001
    if isinstance(node, Block) and not isinstance(node, FunctionBlock):
        return {name: node for name, p in parameters_of(type(node)).items() if p.spec.live}
    return {}


def appliers_of(node: Node) -> list[Block]:
    """Return those blocks, each once."""
    return list(dict.fromkeys(live_blocks(node).values()))
