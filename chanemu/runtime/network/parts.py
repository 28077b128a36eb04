"""Radios and links, as users describe them."""

import contextlib
import re
from collections.abc import Mapping
from typing import Annotated, Any

from chanemu.blocks.base import Block
from chanemu.blocks.impairments.awgn import Awgn
from chanemu.core.errors import InputError
from chanemu.core.node import Node, Seed
from chanemu.core.parameters import Param, convert_settings, parameters_of
from chanemu.graph.topology import Topology
from chanemu.graph.wiring import wire
from chanemu.io.srsran.addresses import Ports
from chanemu.io.wire_levels import CLIP, reference
from chanemu.runtime.network.knobs import RxLevel, Switch, TxLevel

_NAME = re.compile(r"[a-z0-9_]{1,32}")


class _Applied:
    """A live parameter, whose value is that of the block that applies it."""

    def __init__(self, name: str, default: Any) -> None:
        self._name, self._default = name, default

    def __get__(self, part: "_Part | None", owner: type) -> Any:
        return self._default if part is None else getattr(part._live_blocks[self._name], self._name)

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
            for block in blocks.values() if len(blocks) > 1 else ():
                if guard := vars(block).get("set"):
                    held.enter_context(guard.lock)
            # The one that is ahead goes first, as only it can find that a time has passed.
            for key in sorted(blocks, key=lambda key: -blocks[key]._scheduled().position):
                blocks[key].set(**timing, **{key: settings[key]})

    def __setattr__(self, name: str, value: Any) -> None:
        if self._settled and name in parameters_of(type(self)):
            self.set(**{name: value})
        else:
            object.__setattr__(self, name, value)


class Radio(_Part):
    """A base station or a terminal with srsRAN's ZeroMQ ports, named as in its own settings."""

    name: Annotated[str, Param("Letters, digits and underscores. Letter case does not matter.")]
    tx_port: Annotated[Ports | None, Param("Where it transmits; one for each antenna.")] = None
    rx_port: Annotated[Ports | None, Param("Where it receives; one for each antenna.")] = None
    noise_power_db: Annotated[
        float | None,
        Param("Its receiver's noise, over the whole band.", minimum=-300, maximum=300, live=True),
    ] = None
    tx_reference_db: Annotated[
        float, reference("The level on its tx_port that is read as 0 dBFS.", live=True)
    ] = 0.0
    rx_reference_db: Annotated[
        float, reference("The level on its rx_port that 0 dBFS is sent at.", live=True)
    ] = 0.0
    rx_clip_amplitude: Annotated[float | None, CLIP] = None
    seed: Seed = None

    def __post_init__(self) -> None:
        self.name = self.name.strip().lower()
        if not _NAME.fullmatch(self.name):
            raise InputError("name it with up to 32 letters, digits and underscores, like ue_1")
        if not (self.tx_port or self.rx_port):
            raise InputError("it has no port; give its tx_port, its rx_port or both")
        self.tx_port = self.tx_port and self.tx_port.to_connect_to()
        self._apply_with(noise_power_db=Awgn, tx_reference_db=TxLevel, rx_reference_db=RxLevel)

    def _prepare(self, sample_rate_hz: float) -> None:
        vars(self._live_blocks["noise_power_db"])["seed"] = self.seed
        for block in self._live_blocks.values():
            block.prepare(sample_rate_hz)

    def _error_prefix(self, settings: Mapping[str, Any]) -> str:
        return str(settings.get("name", "Radio"))


class Link(_Part):
    """The channel from one radio to another. `Network.link` makes it."""

    enabled: Annotated[bool, Param("A link that is off passes nothing.", live=True)] = True
    reciprocal: Annotated[bool, Param("The same channel, transposed, also leads back.")] = False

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

    def _directions(self) -> list[tuple[Radio, Radio]]:
        forward = self.sender, self.receiver
        return [forward, forward[::-1]] if self.reciprocal else [forward]

    def _error_prefix(self, settings: Mapping[str, Any]) -> str:
        return self.name

    def __repr__(self) -> str:
        return f"<Link {self.name}>"
