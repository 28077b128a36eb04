"""What a file's name, and the `format` option, say about its contents."""

import re
from decimal import Decimal
from pathlib import Path
from typing import Literal, NamedTuple

from chanemu.core.errors import InputError
from chanemu.io.files.encoding import Encoding

Container = Literal["raw", "sigmf", "wav", "audio"]

_CONTAINERS: dict[str, Container] = {
    ".sigmf-meta": "sigmf", ".sigmf-data": "sigmf", ".sigmf": "sigmf",
    ".wav": "wav", ".wave": "wav", ".rf64": "wav", ".bw64": "wav",
    ".flac": "audio", ".ogg": "audio", ".mp3": "audio", ".aif": "audio", ".aiff": "audio",
    ".au": "audio", ".caf": "audio", ".w64": "audio",
}  # fmt: skip
# Any sample format's own name is an extension too.
_RAW_EXTENSIONS = {
    ".cfile": "cf32", ".complex": "cf32", ".raw": "cf32",
    ".complex16s": "cs8", ".complex16u": "cu8", ".data": "cu8", ".complex32s": "cs16",
}  # fmt: skip

_GQRX = re.compile(r"gqrx_\d{8}_\d{6}_(\d+)_(\d+)_fc", re.IGNORECASE)
_NUMBER = r"(?<![a-z\d])(?<!\d[.,])(\d+(?:[.,]\d+)?)"
_QUANTITY = re.compile(_NUMBER + r"([kmg]?)(hz|sps)(?![a-z\d])", re.IGNORECASE | re.ASCII)
# Alone, 8k or 20M could as well be a length, a bandwidth or the size of an FFT.
_RTL_433_PAIR = re.compile(r"(?<=\d)M_([\d.]+)k(?![A-Za-z\d])")
_RTL_433 = re.compile(r"g\d{3,}_[\d.]+M_[\d.]+k")
_EXPONENTS = {"": 0, "k": 3, "m": 6, "g": 9}


class Kind(NamedTuple):
    """A container, and the sample format if one was named."""

    container: Container
    encoding: Encoding | None = None


def parse_format(text: str | None) -> tuple[Container | None, Encoding | None]:
    """Read the `format` option: a sample format, `wav`, or both as in `wav-cs16`."""
    if text is None:
        return None, None
    head, _, tail = text.strip().lower().partition("-")
    if head == "wav":
        return "wav", Encoding.parse(tail) if tail else None
    return None, Encoding.parse(text)


def kind_of(path: Path, format_option: str | None, *, is_stream: bool) -> Kind:
    """Decide what `path` holds. A stream is cf32 unless something says otherwise."""
    container, encoding = parse_format(format_option)
    suffix = path.suffix.lower()
    if suffix in (".npy", ".npz"):
        raise InputError(
            f"{suffix} files are not supported; use raw samples, as x.astype('complex64')"
            ".tofile('x.cf32') writes and numpy.fromfile reads"
        )
    if container and _CONTAINERS.get(suffix, container) != container:
        raise InputError(f"a {suffix} file cannot be WAV; drop format, or name it .wav")
    container = container or _CONTAINERS.get(suffix)
    if is_stream and container in ("sigmf", "audio"):
        raise InputError(f"a pipe or device cannot be {suffix}; use a raw format or WAV")
    if container:
        return Kind(container, encoding)
    if ".sigmf." in path.name.lower() and suffix in (".gz", ".xz", ".zip", ".bz2"):
        raise InputError("compressed SigMF archives are not supported; use the .sigmf-meta file")
    encoding = encoding or _raw_encoding(path) or (Encoding("f", 32) if is_stream else None)
    if encoding is None:
        raise InputError(
            "the name does not tell the sample format; add ?format=cf32 (or cs16, cs8, cu8), "
            "or use a name ending in .sigmf-meta, .wav or .cf32"
        )
    return Kind("raw", encoding)


def _raw_encoding(path: Path) -> Encoding | None:
    suffix = path.suffix.lower()
    try:
        return Encoding.parse(_RAW_EXTENSIONS.get(suffix, suffix[1:]))
    except InputError:
        return Encoding("u", 8) if _RTL_433.fullmatch(path.name) else None


def rate_and_carrier_hz(path: Path) -> tuple[float | None, float | None]:
    """Read the names given by gqrx, rtl_433, SDR#, SDRuno and SDRconnect.

    A name with two different rates, or carriers, gives none.
    """
    if gqrx := _GQRX.search(path.name):
        return float(gqrx[2]), float(gqrx[1])
    name = _RTL_433_PAIR.sub(r"MHz_\1ksps", path.name)
    rates_hz: set[float] = set()
    carriers_hz: set[float] = set()
    for number, prefix, unit in _QUANTITY.findall(name):
        value = float(Decimal(number.replace(",", ".")).scaleb(_EXPONENTS[prefix.lower()]))
        (rates_hz if unit.lower() == "sps" else carriers_hz).add(value)
    return _only(rates_hz), _only(carriers_hz)


def _only(values: set[float]) -> float | None:
    return values.pop() if len(values) == 1 else None


def is_demodulated_audio(path: Path) -> bool:
    """SDR# marks audio, which it saves in stereo, with _AF in place of _IQ."""
    return path.stem.upper().endswith("HZ_AF")
