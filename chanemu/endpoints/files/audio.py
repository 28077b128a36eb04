"""FLAC, Ogg and the other inputs that only soundfile can decode."""

import contextlib
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from chanemu.endpoints.files.encoding import Encoding, Parts
from chanemu.endpoints.files.recording import Recording, channel_layout

_UNKNOWN_FRAMES = 2**62


@contextlib.contextmanager
def _library() -> Iterator[Any]:
    """Import soundfile, and raise its errors as the OSError that other files give."""
    import soundfile

    try:
        yield soundfile
    except soundfile.LibsndfileError as error:
        raise OSError(error.error_string.removeprefix("Error : ").rstrip(".")) from None


def _open(path: Path) -> Any:
    with _library() as soundfile:

        class Sequential(soundfile.SoundFile):  # type: ignore[misc, name-defined]
            # Otherwise it seeks after each read, which fails in a FLAC of unknown length.
            def seekable(self) -> bool:
                return False

        return Sequential(path)


def describe_audio(path: Path, real: bool | None) -> Recording:
    """Read an audio file's header."""
    with _open(path) as file:
        real, antennas = channel_layout(file.channels, real)
        return Recording(
            path,
            Encoding("f", 32, real),
            antennas,
            total_samples=file.frames if file.frames < _UNKNOWN_FRAMES else None,
            compressed=True,
            sample_rate_hz=float(file.samplerate),
        )


class AudioReader:
    """Decodes an audio file."""

    def __init__(self, path: Path) -> None:
        self._file = _open(path)

    def read(self, max_samples: int) -> Parts | None:
        with _library():
            parts: Parts = self._file.read(max_samples, "float32", always_2d=True)
        return parts if len(parts) else None

    def close(self) -> None:
        self._file.close()
