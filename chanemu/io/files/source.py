"""A recording or a pipe as the start of a stream."""

import contextlib
import dataclasses
import functools
import math
import os
from collections import Counter
from pathlib import Path
from typing import Annotated, Any

import numpy as np

from chanemu.core.errors import InputError, StreamError
from chanemu.core.parameters import Param, SampleRateHz
from chanemu.core.stream import (
    MAX_ANTENNAS,
    MAX_SAMPLE_RATE_HZ,
    MIN_SAMPLE_RATE_HZ,
    Chunk,
    Samples,
    StreamFormat,
)
from chanemu.core.units import format_quantity
from chanemu.io.base import Source
from chanemu.io.files import names, pipes
from chanemu.io.files.analytic import AnalyticFilter
from chanemu.io.files.audio import AudioReader, describe_audio
from chanemu.io.files.encoding import CHUNK_SAMPLES
from chanemu.io.files.faults import reported_as
from chanemu.io.files.readers import PipeReader, Reader, SpanReader
from chanemu.io.files.recording import RATE_TOLERANCE, Recording, Span
from chanemu.io.files.repeating import RepeatingReader, parse_repeat, repeated_tags
from chanemu.io.files.sigmf_input import (
    ARCHIVE,
    META,
    describe_sigmf,
    lacks_metadata,
    sigmf_pair,
)
from chanemu.io.files.wav_input import describe_wav, describe_wav_stream

_TAGS_PER_CHUNK = 1024


class FileSource(Source):
    """Reads SigMF, raw IQ, WAV or audio from a file, or raw IQ or WAV from a pipe."""

    address: Annotated[str, Param("A path, or - for standard input.")]
    format: Annotated[
        str | None,
        Param("cf32, cs16, cs8, cu8, f32, s16, wav and so on, if the name does not say."),
    ] = None
    sample_rate_hz: SampleRateHz = None
    carrier_hz: Annotated[
        float | None, Param("Centre frequency, if not recorded.", minimum=0, maximum=1e12)
    ] = None
    antennas: Annotated[
        int | None, Param("Antennas interleaved in raw samples.", minimum=1, maximum=MAX_ANTENNAS)
    ] = None
    real: Annotated[
        bool | None, Param("Each audio channel is a real signal; pairs are not I and Q.")
    ] = None
    repeat: Annotated[str | int | float, Param("How many times to play it, or forever.")] = 1

    def __post_init__(self) -> None:
        names.parse_format(self.format)
        self.repeat = self._passes = parse_repeat(self.repeat)
        self.live = pipes.is_pipe(self.address)
        self._path = Path(self.address)
        self._recording: Recording | None = None
        self._one_pass: Recording | None = None
        """The file's own layout. If it repeats, `_recording` has none, as it cannot be sought."""
        self._format: StreamFormat | None = None
        self._pipe: pipes.InputPipe | None = None
        self._reader: Reader | None = None
        self._known_bytes: int | None = None
        """The size of the file when its length was settled."""

    @property
    def label(self) -> str:
        return "standard input" if self.address == pipes.STANDARD_STREAM else self.address

    def files(self) -> tuple[Path, ...]:
        if self.address == pipes.STANDARD_STREAM:
            return pipes.redirected_file(pipes.STDIN)
        if pipes.is_stream(self.address):
            return ()
        path = self._resolve_bare_name()
        found = list(sigmf_pair(path)) if path.suffix.lower().startswith(ARCHIVE + "-") else [path]
        if self._recording is None:  # core:dataset may name a third file
            with contextlib.suppress(InputError):
                self.check()
        if self._recording:
            found.append(self._recording.path)
        return tuple(dict.fromkeys(found))

    def history(self) -> list[dict[str, Any]]:
        if self._recording is None:
            self.check()
        return list(self._recording.history) if self._recording else []

    def check(self) -> StreamFormat | None:
        if self._reader is None:
            self.live = pipes.is_pipe(self.address)
            with reported_as(InputError, "read", self.label):
                is_stream = pipes.is_stream(self.address)
                self._adopt(self._describe_stream() if is_stream else self._describe_file())
                is_bounded = self._one_pass and self._one_pass.total_samples is not None
                self._known_bytes = self._file_bytes() if is_bounded and not is_stream else None
        return self._format

    def _file_bytes(self) -> int:
        return self._recording.path.stat().st_size if self._recording else 0

    def _resolve_bare_name(self) -> Path:
        """SigMF tools name a recording without its extension."""
        meta = Path(self.address + META)
        return meta if not pipes.file_mode(self.address, 0) and meta.is_file() else self._path

    def _describe_file(self) -> Recording:
        path = self._resolve_bare_name()
        with path.open("rb") as file:
            size_bytes = file.seek(0, os.SEEK_END)
        container, encoding = names.kind_of(path, self.format, is_stream=False)
        if encoding and (container == "raw" or lacks_metadata(path)):
            return Recording(path, encoding, self.antennas or 1, [Span(0, size_bytes)])
        real = True if self.real is None and names.is_demodulated_audio(path) else self.real
        if container == "sigmf":
            return describe_sigmf(path)
        return describe_wav(path, real) if container == "wav" else describe_audio(path, real)

    def _describe_stream(self) -> Recording | None:
        """Return None for WAV, whose header has yet to arrive."""
        if self._passes != 1:
            raise InputError("a pipe cannot be read twice; drop repeat, or name a file")
        if self.address == pipes.STANDARD_STREAM:
            if os.isatty(pipes.STDIN):
                raise InputError("nothing is piped in; pipe samples to it, or name a file")
        elif not os.access(self.address, os.R_OK):
            raise OSError("Permission denied")
        container, encoding = names.kind_of(self._path, self.format, is_stream=True)
        if container == "raw" and encoding:
            return Recording(self._path, encoding, self.antennas or 1)
        return None

    def _adopt(self, recording: Recording | None) -> None:
        """Combine what the recording, its name and the options say."""
        self._recording = self._one_pass = self._format = self.total_samples = None
        if recording is None:
            return
        self._check_layout(recording)
        named_rate_hz, named_carrier_hz = names.rate_and_carrier_hz(self._path)
        rate_hz = self._agreed_rate_hz(recording, named_rate_hz)
        real = recording.encoding.real
        # In "tone_440Hz.wav" the frequency is no carrier.
        carrier_hz = self._agreed_carrier_hz(recording, None if real else named_carrier_hz)
        if recording.total_samples == 0 and self._passes != 1:
            raise InputError("it holds no samples to repeat")
        if recording.total_samples is not None and isinstance(self._passes, int):
            self.total_samples = recording.total_samples * self._passes
        self._recording = self._one_pass = recording
        if self._passes != 1:
            self._recording = dataclasses.replace(recording, spans=[], total_samples=None)
        self._format = StreamFormat(rate_hz, recording.antennas, real, carrier_hz)

    def _check_layout(self, recording: Recording) -> None:
        stored = dataclasses.replace(recording.encoding, pcm=False)
        given = names.parse_format(self.format)[1]
        if recording.antennas > MAX_ANTENNAS:
            raise InputError(f"it has {recording.antennas} antennas; the limit is {MAX_ANTENNAS}")
        if self.antennas not in (None, recording.antennas):
            raise InputError(
                f"it has {recording.antennas} antennas, not {self.antennas}; drop antennas"
            )
        if given and given != stored and not recording.compressed:
            raise InputError(f"it holds {stored.sigmf_datatype}, not {self.format}; drop format")
        if self.real not in (None, stored.real):
            raise InputError(
                f"it holds {stored.sigmf_datatype}; drop real, which is for audio files "
                "(raw real samples are format=f32 or s16)"
            )

    def _agreed_rate_hz(self, recording: Recording, named_hz: float | None) -> float:
        given_hz, stored_hz = self.sample_rate_hz, recording.sample_rate_hz
        if given_hz and stored_hz and not math.isclose(given_hz, stored_hz, rel_tol=RATE_TOLERANCE):
            stored, given = (format_quantity(hz, "sps", 10) for hz in (stored_hz, given_hz))
            raise InputError(
                f"it was recorded at {stored}, but the rate given is {given}; leave the rate out"
            )
        rate_hz = given_hz or stored_hz or named_hz
        if not rate_hz:
            raise InputError("its sample rate is not known; give --rate (sample_rate_hz), as 2.4M")
        if not MIN_SAMPLE_RATE_HZ <= rate_hz <= MAX_SAMPLE_RATE_HZ:
            raise InputError(
                f"its sample rate is {rate_hz:g} Hz; "
                f"it must be from {MIN_SAMPLE_RATE_HZ:g} to {MAX_SAMPLE_RATE_HZ:g} Hz"
            )
        return rate_hz

    def _agreed_carrier_hz(self, recording: Recording, named_hz: float | None) -> float | None:
        given_hz, stored_hz = self.carrier_hz, recording.carrier_hz
        # Recorders write 0 when they do not know.
        if given_hz is not None and stored_hz and not math.isclose(given_hz, stored_hz, abs_tol=1):
            stored, given = (format_quantity(hz, "Hz", 12) for hz in (stored_hz, given_hz))
            raise InputError(f"it was recorded at {stored}, not {given}; drop carrier_hz")
        return next((hz for hz in (given_hz, stored_hz, named_hz) if hz is not None), None)

    def open(self) -> None:
        self.close()
        if self._recording is None:
            self.check()
        with reported_as(InputError, "read", self.label):
            if pipes.is_stream(self.address):
                self._pipe = pipes.InputPipe(self.address, self.cancelled)
            self._start_reading()

    def await_format(self) -> StreamFormat | None:
        if self._pipe is None:
            return self._format or self.check()
        if self._format is None:
            try:
                with reported_as(StreamError, "read", self.label):
                    self._adopt(describe_wav_stream(self._path, self._pipe.read, self.real))
                    self._start_reading()
            except InputError:
                if not self.cancelled.is_set():  # cancelling cuts the header short
                    raise
        return self._format

    def _start_reading(self) -> None:
        recording, stream = self._one_pass, self._format
        if recording is None or stream is None:
            return
        if self._pipe:
            self._pipe.deepen(stream.sample_rate_hz * recording.frame_bytes)
            self._reader = PipeReader(self._pipe, recording, self.counters)
        elif self._passes == 1:
            self._reader = _file_reader(recording, self.counters)
        else:
            placed = dataclasses.replace(recording, path=recording.path.absolute())
            start = functools.partial(_file_reader, placed)
            self._reader = RepeatingReader(start, self._passes, self.counters)
        if recording.missing_samples:
            self.counters["missing_samples"] += recording.missing_samples
        self._analytic = (
            AnalyticFilter(stream.sample_rate_hz, stream.antennas) if stream.real else None
        )
        self._tags = iter(recording.tags) if self._passes == 1 else repeated_tags(recording)
        self._next_tag = next(self._tags, None)
        self._chunk_samples = max(CHUNK_SAMPLES // stream.antennas, CHUNK_SAMPLES // 8)
        if self._passes != 1 and recording.tags and recording.total_samples:
            passes = max(_TAGS_PER_CHUNK // len(recording.tags), 1)
            self._chunk_samples = min(self._chunk_samples, passes * recording.total_samples)
        self._delivered_samples = 0

    def read(self) -> Chunk | None:
        if self._reader is None and self._pipe:
            self.await_format()
        if self._reader is None or self.cancelled.is_set():
            return None
        with reported_as(StreamError, "read", self.label):
            samples = self._next_samples(self._reader)
        if samples is None or not samples.size:
            self._count_growth()
            return None
        self._delivered_samples += samples.shape[1]
        tags = []
        while self._next_tag is not None and self._next_tag.index < self._delivered_samples:
            tags.append(self._next_tag)
            self._next_tag = next(self._tags, None)
        return Chunk(samples[0] if len(samples) == 1 else samples, tuple(tags))

    def _count_growth(self) -> None:
        """A file that is still being written is read as far as it went at the start."""
        known_bytes, self._known_bytes = self._known_bytes, None
        with contextlib.suppress(OSError):  # it may have been moved
            if known_bytes is not None and (added_bytes := self._file_bytes() - known_bytes) > 0:
                self.counters["unread_bytes"] += added_bytes

    def _next_samples(self, reader: Reader) -> Samples | None:
        while (parts := reader.read(self._chunk_samples)) is not None:
            if self._analytic is None:
                return np.ascontiguousarray(parts.view(np.complex64).T)
            samples = self._analytic.push(parts.T)
            if samples.size:
                return samples
        analytic, self._analytic = self._analytic, None
        return analytic.flush() if analytic else None

    def close(self) -> None:
        for opened in (self._reader, self._pipe):
            if opened:
                opened.close()
        self._reader = self._pipe = None


def _file_reader(recording: Recording, counters: Counter[str]) -> Reader:
    return (AudioReader if recording.compressed else SpanReader)(recording, counters)


def recording_of(source: FileSource) -> Recording | None:
    """Return what the latest check found in its file."""
    return source._recording  # noqa: SLF001
