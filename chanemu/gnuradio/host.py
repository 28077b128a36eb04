"""chanemu's side of the adapter: one block, and the answers to requests about it."""

from typing import Annotated, Any

from chanemu.blocks.base import is_foreign
from chanemu.blocks.registry import block_class
from chanemu.core.errors import ChanemuError, InputError
from chanemu.core.parameters import Param, Parameter, SampleRateHz, parameters_of
from chanemu.core.stream import MAX_ANTENNAS, Samples, StreamFormat
from chanemu.gnuradio.adapter import wire
from chanemu.gnuradio.adapter.errors import REINSTALL
from chanemu.graph.pipeline import Pipeline
from chanemu.graph.topology import Topology

_Ports = Annotated[int | None, Param(minimum=1, maximum=MAX_ANTENNAS)]
_RATE = Parameter.from_annotation("sample_rate_hz", SampleRateHz)
_INPUTS = Parameter.from_annotation("input_antennas", _Ports)
_OUTPUTS = Parameter.from_annotation("output_antennas", _Ports)


class Host:
    """It behaves the same in a worker and in GNU Radio's own process."""

    inputs = 0

    def answer(self, kind: int, body: Any) -> tuple[int, Any]:
        """Return an outcome, and the result or the message of the error."""
        try:
            if kind == wire.PROCESS:
                return wire.DONE, self._process(*body)
            if kind == wire.OPEN:
                return wire.DONE, self._open(body)
            if kind == wire.SET:
                return wire.DONE, self._set(body)
            return wire.DONE, {name: int(count) for name, count in self._block.counters.items()}
        except ChanemuError as error:
            return wire.REFUSED if isinstance(error, InputError) else wire.FAILED, str(error)
        except (Exception, SystemExit) as error:  # another package's block can fail in any way
            return wire.FAILED, f"{type(error).__name__}: {error}"

    def _open(self, request: dict[str, Any]) -> dict[str, Any]:
        if request.get("version") != wire.VERSION:
            raise InputError(f"these blocks are from another version of chanemu; {REINSTALL}")
        block = self._block = block_class(request["name"])(**request["settings"])
        label = type(block).__name__
        if (rate_hz := _RATE.convert(request["sample_rate_hz"])) is None:
            raise InputError(f"{label}: needs sample_rate_hz, such as samp_rate")
        self.inputs = _INPUTS.convert(request["inputs"]) or _own_inputs(block.settings)
        incoming = StreamFormat(rate_hz, self.inputs)
        outgoing = block.output_format(incoming)
        self._outputs = outgoing.antennas
        if (ports := _OUTPUTS.convert(request["outputs"])) not in (None, self._outputs):
            raise InputError(
                f"{label}: output_antennas is {ports}, but the channel gives {self._outputs}; "
                f"set it to {self._outputs}"
            )
        block.prepare(rate_hz)
        self._foreign = is_foreign(block)
        self._pipeline = Pipeline(Topology([block]), [block], incoming, {block: outgoing})
        return {
            "inputs": self.inputs,
            "outputs": self._outputs,
            "ratio": outgoing.sample_rate_hz / rate_hz,
            "sample_rate_hz": rate_hz,
            "latency_samples": round(block.latency_samples),
            "seed": block.settings.get("seed"),
            "live": [name for name, p in parameters_of(type(block)).items() if p.spec.live],
        }

    def _set(self, changes: dict[str, Any]) -> int:
        block, changes = self._block, dict(changes)
        # Companion repeats the rate whenever a variable in its expression is set.
        if _RATE.convert(changes.pop(_RATE.name, block.sample_rate_hz)) != block.sample_rate_hz:
            raise InputError(
                f"{type(block).__name__}: sample_rate_hz cannot change; restart the flowgraph"
            )
        if changes:
            block.set(**changes)
        return round(block.latency_samples)

    def _process(self, rows: Samples, indices: list[int]) -> tuple[Samples, list[int]]:
        """Return the output as (antennas, n), and where each input of `indices` comes out."""
        x = rows[0] if len(rows) == 1 else rows
        # The buffer is used again, and a user's block may keep a part of its input.
        (y,) = self._pipeline.outputs(x.copy() if self._foreign else x)
        moved = [self._pipeline.output_index(self._block, index) for index in indices]
        return y if y.ndim == 2 else y[None], moved


def _own_inputs(settings: dict[str, Any]) -> int:
    return int(settings.get("tx_antennas") or 1)
