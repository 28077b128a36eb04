"""A recording or a pipe as the end of a stream."""

import contextlib
import dataclasses
import functools
import math
import os
import stat
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from chanemu.core.errors import InputError, StreamError, warn
from chanemu.core.parameters import Param
from chanemu.core.stream import Chunk, StreamFormat, as_samples
from chanemu.io.base import Sink
from chanemu.io.files import names, pipes
from chanemu.io.files.encoding import CHUNK_SAMPLES, Encoding, Parts, interleave
from chanemu.io.files.faults import reported_as
from chanemu.io.files.sigmf_input import ARCHIVE, META, sigmf_pair
from chanemu.io.files.sigmf_output import SigmfMetadata
from chanemu.io.files.wav_output import check_wav, wav_header
from chanemu.io.files.writers import FileWriter, Output, PipeWriter, Writer

# A signal that never reaches this many steps of an integer format is mostly rounding error.
_WEAK_STEPS = 32
# Eight bits have few steps to spare.
_WEAK_STEPS_OF_BYTES = 2


class FileSink(Sink):
    """Writes SigMF, raw IQ or WAV to a file, or raw IQ or WAV to a pipe."""

    address: Annotated[str, Param("A path, or - for standard output.")]
    format: Annotated[
        str | None, Param("cf32, cs16, cs8, cu8, f32, s16, wav and so on, if not the name's own.")
    ] = None
    real: Annotated[bool, Param("Keep only the real part of a complex stream.")] = False
    force: Annotated[bool, Param("Replace a file that exists.")] = False

    def __post_init__(self) -> None:
        names.parse_format(self.format)
        self.live = pipes.is_pipe(self.address)
        self._path = Path(self.address)
        self._writer: Writer | None = None
        self._metadata: SigmfMetadata | None = None

    @property
    def label(self) -> str:
        return "standard output" if self.address == pipes.STANDARD_STREAM else self.address

    def files(self) -> tuple[Path, ...]:
        if self.address == pipes.STANDARD_STREAM:
            return pipes.redirected_file(pipes.STDOUT)
        if pipes.is_stream(self.address):
            return ()
        is_pair = self._path.suffix.lower().startswith(ARCHIVE + "-")
        return sigmf_pair(self._path) if is_pair else (self._path,)

    def check(self, incoming: StreamFormat | None) -> None:
        self.live = pipes.is_pipe(self.address)
        with reported_as(InputError, "write", self.label):
            self._check_place()
            kind = self._kind()
            if incoming:
                self._plan(kind, incoming)

    def _kind(self) -> names.Kind:
        if self._path.suffix.lower() == ARCHIVE:
            raise InputError(f"archives cannot be written; name it {self._path.stem}{META}")
        kind = names.kind_of(self._path, self.format, is_stream=pipes.is_stream(self.address))
        if kind.container == "audio":  # an encoder holds samples back, and a kill would lose them
            raise InputError(f"{self._path.suffix} is read only; name it {self._path.stem}.wav")
        return kind

    def _check_place(self) -> None:
        if self.address == pipes.STANDARD_STREAM:
            if os.isatty(pipes.STDOUT):
                raise InputError("it is a terminal; pipe the samples to a program, or name a file")
            return
        for path in self.files():
            if stat.S_ISDIR(pipes.file_mode(str(path), pipes.STDOUT)):
                raise InputError(f"{path} is a folder; name a file")
            if os.path.lexists(path) and not self.force:
                which = "it" if path == self._path else path.name
                raise InputError(f"{which} already exists; add --force (force=true) to replace it")
            if not path.parent.is_dir():
                raise InputError(f"the folder {path.parent} does not exist; create it first")
            # Metadata is replaced by renaming, which needs the folder even if the file exists.
            needed = [path] if path.exists() else []
            if not needed or path.suffix.lower() == META:
                needed.append(path.resolve().parent)
            if not all(os.access(place, os.W_OK) for place in needed):
                raise OSError("Permission denied")

    def _plan(self, kind: names.Kind, incoming: StreamFormat) -> Output:
        """Choose the sample format, and refuse a stream that the container cannot hold."""
        container, encoding = kind
        real = incoming.real or self.real
        if encoding is None:
            # Float where it is usual, as a fade's peaks would clip; audio decoders expect 16 bits.
            is_pcm = container == "wav" and real
            encoding = Encoding("i", 16, real) if is_pcm else Encoding("f", 32, real)
        if encoding.real and not real:
            raise InputError(
                "a real format would lose Q; use a complex one such as cs16, or add real=true"
            )
        if self.real and not encoding.real:
            raise InputError("real=true needs a real format, such as format=f32 or s16")
        encoding = dataclasses.replace(encoding, pcm=container == "wav")
        output = Output(encoding, incoming.antennas, incoming.sample_rate_hz, incoming.carrier_hz)
        if container == "wav":
            check_wav(output)
        elif container == "sigmf" and encoding.bits == 24:
            raise InputError("SigMF has no 24-bit datatype; use format=cs32 or cf32")
        return output

    def open(self, incoming: StreamFormat, provenance: list[dict[str, Any]]) -> None:
        self.close()
        self.check(incoming)
        kind = self._kind()
        self._output = self._plan(kind, incoming)
        self._written_samples = 0
        encoding = self._output.encoding
        steps = _WEAK_STEPS if encoding.bits > 8 else _WEAK_STEPS_OF_BYTES
        self._weak_amplitude = 0.0 if encoding.kind == "f" else steps / 2 ** (encoding.bits - 1)
        self._peak_amplitude = 0.0
        with reported_as(StreamError, "write", self.label):
            self._writer = self._open_writer(kind.container, self._output)
            if kind.container == "sigmf":
                meta_path = sigmf_pair(self._path)[0]
                self._metadata = SigmfMetadata(meta_path, self._output, provenance, self.counters)
                self._metadata.save(0)

    def _open_writer(self, container: names.Container, output: Output) -> Writer:
        if pipes.is_stream(self.address):
            start = wav_header(output, None) if container == "wav" else b""
            return PipeWriter(self.address, output, self.counters, self.cancelled, start)
        header = None
        if container == "wav":
            always_rf64 = self._path.suffix.lower() in (".rf64", ".bw64")
            header = functools.partial(wav_header, output, always_rf64=always_rf64)
        path = sigmf_pair(self._path)[1] if container == "sigmf" else self._path
        return FileWriter(path, output, self.counters, replace=self.force, header=header)

    def write(self, chunk: Chunk) -> None:
        if self._writer is None:
            raise StreamError(f"cannot write {self.label}: it is not open")
        samples = np.atleast_2d(as_samples(chunk.samples, self.label))
        antennas, count = samples.shape
        if antennas != self._output.antennas:
            raise StreamError(f"{self.label}: got {antennas} antennas, not {self._output.antennas}")
        if self._metadata:
            self._metadata.add(chunk.tags)
        step = CHUNK_SAMPLES // antennas
        with reported_as(StreamError, "write", self.label):
            for start in range(0, count, step):
                parts = interleave(samples[:, start : start + step], self._output.encoding.real)
                if self._peak_amplitude < self._weak_amplitude:
                    self._follow_peak(parts)
                self._writer.write(parts)
                self._written_samples += len(parts)
            if self._metadata:
                self._metadata.save_if_due(self._written_samples)

    def _follow_peak(self, parts: Parts) -> None:
        self._peak_amplitude = max(self._peak_amplitude, float(parts.max()), -float(parts.min()))

    def _warn_if_weak(self) -> None:
        if 0 < self._peak_amplitude < self._weak_amplitude:
            peak_dbfs, bits = 20 * math.log10(self._peak_amplitude), self._output.encoding.bits
            warn(
                f"{self.label}: the signal peaks at {peak_dbfs:.0f} dBFS, so {bits} bits round it "
                "to nearly nothing; lower reference_dbm, add a gain block, or write floats"
            )

    def finish(self) -> None:
        with reported_as(StreamError, "write", self.label):
            if self._metadata:
                self._metadata.save(self._written_samples)
            writer, self._writer = self._writer, None
            if writer:
                with contextlib.closing(writer):
                    writer.finish()
                self._warn_if_weak()

    def close(self) -> None:
        metadata, writer = self._metadata, self._writer
        self._metadata = self._writer = None
        # Only a stream that has already failed or been stopped gets here with work to do.
        with contextlib.suppress(OSError):
            if metadata:
                metadata.save(self._written_samples)
        with contextlib.suppress(OSError):
            if writer:
                writer.close()
