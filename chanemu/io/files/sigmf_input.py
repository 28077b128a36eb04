"""SigMF metadata, from a pair of files or an archive.

The sigmf package is not used: it is slow to import, and it hashes and maps the whole dataset.
"""

import contextlib
import dataclasses
import json
import os
from operator import itemgetter
from pathlib import Path
from typing import Any

from chanemu.core.errors import InputError
from chanemu.core.stream import MAX_SAMPLE_INDEX
from chanemu.core.text import MAX_TEXT_BYTES, decode_text, json_fault, read_text
from chanemu.io.files.archives import list_archive
from chanemu.io.files.encoding import Encoding
from chanemu.io.files.recording import Recording, Span
from chanemu.io.files.sigmf_tags import (
    ANNOTATION,
    CAPTURE,
    COUNT,
    EXTENSION,
    EXTENSION_VERSION,
    EXTENSIONS,
    FREQUENCY,
    HEADER_BYTES,
    MAX_FREQUENCY_HZ,
    PROVENANCE,
    START,
    Fields,
    tag_from_segment,
)

META, DATA, ARCHIVE = ".sigmf-meta", ".sigmf-data", ".sigmf"


def sigmf_pair(path: Path) -> tuple[Path, Path]:
    """Return the metadata and data files, given either."""
    is_meta = path.suffix.lower() == META
    suffix = DATA if is_meta else META
    spellings = [suffix.upper() if path.suffix.isupper() else suffix, suffix, suffix.upper()]
    spellings += [path.suffix[:-4] + case(suffix[-4:]) for case in (str.lower, str.title)]
    twins = [path.with_name(path.stem + spelling) for spelling in spellings]
    twin = next(filter(os.path.exists, twins), twins[0])
    return (path, twin) if is_meta else (twin, path)


def lacks_metadata(path: Path) -> bool:
    """Whether `path` is a dataset whose metadata has yet to come, as some write it last."""
    meta_path = sigmf_pair(path)[0] if path.suffix.lower() == DATA else None
    return meta_path is not None and not (meta_path.exists() and meta_path.stat().st_size)


def describe_sigmf(path: Path) -> Recording:
    """Read the recording that `path` names or holds."""
    if path.suffix.lower() == ARCHIVE:
        return _describe_archive(path)
    meta_path, data_path = sigmf_pair(path)
    if lacks_metadata(data_path):
        raise InputError(
            f"its metadata is missing or empty; put {meta_path.name} beside {data_path.name}, "
            f"or read {data_path.name}?format=cf32 (or cs16) as raw samples"
        )
    metadata = _parse(read_text(meta_path))
    if dataset := _dataset_name(metadata):
        data_path = meta_path.with_name(dataset)
    if not data_path.is_file():
        raise InputError(f"its samples are missing; put {data_path.name} beside {meta_path.name}")
    return _describe(metadata, data_path, Span(0, data_path.stat().st_size))


def _describe_archive(path: Path) -> Recording:
    members, file_bytes = list_archive(path)
    # macOS adds a "._" twin of every file that it archives.
    metas = [name for name in members if name.suffix.lower() == META and name.name[:2] != "._"]
    is_cut = any(sum(span) > file_bytes for span in members.values())
    if is_cut and not (metas and sum(members[metas[0]]) <= file_bytes):
        raise InputError(
            f"the archive is cut short before its metadata; unpack it with tar, "
            f"and read the {DATA} file with ?format=cf32 (or cs16)"
        )
    if len(metas) != 1:
        raise InputError(
            f"the archive holds {len(metas)} recordings, not one; "
            f"unpack it with tar and name a {META} file"
        )
    with path.open("rb") as file:
        file.seek(members[metas[0]].offset_bytes)
        raw = file.read(min(members[metas[0]].size_bytes, MAX_TEXT_BYTES + 1))
    metadata = _parse(decode_text(raw, metas[0]))
    twins = (name for name in members if name.suffix.lower() == DATA)
    twin = next((name for name in twins if name.with_suffix(metas[0].suffix) == metas[0]), None)
    dataset, twin = _dataset_name(metadata), twin or metas[0].with_suffix(DATA)
    data_name = metas[0].with_name(dataset) if dataset else twin
    data = members.get(data_name) or members.get(twin)
    if data is None:
        raise InputError(f"the archive lacks {data_name!s:.80}, which holds the samples")
    whole = _describe(metadata, path, data)
    if sum(data) <= file_bytes:
        return whole
    spans = [Span(at, min(size, max(file_bytes - at, 0))) for at, size in whole.spans]
    cut = dataclasses.replace(whole, spans=spans)
    cut.missing_samples += (whole.total_samples or 0) - (cut.total_samples or 0)
    return cut


def _parse(text: str) -> Fields:
    try:
        metadata = json.loads(text)
    except json.JSONDecodeError as error:
        place = f"line {error.lineno}, column {error.colno}"
        is_cut = error.pos >= len(text.rstrip()) or error.msg.startswith("Unterminated")
        cause = "it is cut short" if is_cut else json_fault(error) or error.msg
        raise InputError(f"the metadata is not valid JSON at {place}: {cause}") from None
    except (ValueError, RecursionError):
        raise InputError("the metadata is not JSON, or is nested too deeply") from None
    if isinstance(metadata, dict):
        metadata = {name.strip().lower(): _core_folded(part) for name, part in metadata.items()}
    if not isinstance(metadata, dict) or not isinstance(metadata.get("global"), dict):
        raise InputError('the metadata has no "global" object, so it is not SigMF')
    if metadata["global"].get("core:metadata_only") is True:
        raise InputError("core:metadata_only is set, so the recording has no samples")
    return metadata


def _core_folded(part: Any) -> Any:
    """Spell the core fields of a section in lower case. An extension's are its own affair."""

    def folded(fields: Any) -> Any:
        if not isinstance(fields, dict):
            return fields
        names = ((name.strip().lower(), name) for name in fields)
        return {low if low.startswith("core:") else name: fields[name] for low, name in names}

    return [folded(item) for item in part] if isinstance(part, list) else folded(part)


def _dataset_name(metadata: Fields) -> str | None:
    name = metadata["global"].get("core:dataset")
    if name is None:
        return None
    if not isinstance(name, str) or name in ("", ".", "..") or set(name) & set("/\\\0"):
        raise InputError(f"core:dataset must name a file in the same folder, not {name!r}")
    return name


def _describe(metadata: Fields, path: Path, dataset: Span) -> Recording:
    general = metadata["global"]
    encoding = _encoding(general.get("core:datatype"))
    antennas = _whole_number(general, "core:num_channels", least=1)
    captures, annotations = _segments(metadata)
    end_bytes = sum(dataset) - _whole_number(general, "core:trailing_bytes")
    carriers_hz = [_hertz(capture, FREQUENCY) for _, capture in captures]
    extensions = _objects(general, EXTENSIONS)
    _check_extension_version(extensions)
    tags = [tag_from_segment(CAPTURE, *capture, extensions) for capture in captures]
    if tags and tags[0].index == 0 and set(captures[0][1]) <= {START, FREQUENCY, HEADER_BYTES}:
        del tags[0]  # the stream's format already says all that it does
    tags += [tag_from_segment(ANNOTATION, *annotation, extensions) for annotation in annotations]
    recording = Recording(
        path,
        encoding,
        antennas,
        _spans(captures, dataset.offset_bytes, end_bytes, encoding.frame_bytes(antennas)),
        sample_rate_hz=_hertz(general, "core:sample_rate"),
        carrier_hz=carriers_hz[0] if carriers_hz else None,
        tags=sorted(tags, key=lambda tag: tag.index),
        history=_objects(general, PROVENANCE),
    )
    ends = [index + _extent_samples(segment) for index, segment in captures + annotations]
    recording.missing_samples = max(max(ends, default=0) - (recording.total_samples or 0), 0)
    return recording


def _extent_samples(segment: Fields) -> int:
    count = segment.get(COUNT)
    return count if type(count) is int and 0 < count <= MAX_SAMPLE_INDEX else 0


def _encoding(datatype: object) -> Encoding:
    # Without the c or r, IQ could be taken for a real signal.
    if isinstance(datatype, str) and datatype.strip().lower().startswith(("c", "r")):
        with contextlib.suppress(InputError):
            return Encoding.parse(datatype)
    found = "missing" if datatype is None else f"{datatype!r:.40}"
    raise InputError(f"core:datatype is {found}; write it like cf32_le or ci16_le")


def _spans(
    captures: list[tuple[int, Fields]], position: int, end_bytes: int, frame_bytes: int
) -> list[Span]:
    """Cut out the header that may come before each capture."""
    spans = []
    spanned_samples = 0
    for index, capture in captures:
        if header_bytes := _whole_number(capture, HEADER_BYTES):
            size_bytes = (index - spanned_samples) * frame_bytes
            if position + size_bytes >= end_bytes:
                break
            spans.append(Span(position, size_bytes))
            position += size_bytes + header_bytes
            spanned_samples = index
    return [*spans, Span(position, max(end_bytes - position, 0))]


def _segments(metadata: Fields) -> list[list[tuple[int, Fields]]]:
    """Return the captures and the annotations, in order, each with its index into the dataset."""
    groups = [
        [(_whole_number(segment, START), segment) for segment in _objects(metadata, name)]
        for name in ("captures", "annotations")
    ]
    first_index = _whole_number(metadata["global"], "core:offset")
    if any(index < first_index for group in groups for index, _ in group):
        first_index = 0  # this writer counts from the file's start
    return [
        [(index - first_index, segment) for index, segment in sorted(group, key=itemgetter(0))]
        for group in groups
    ]


def _check_extension_version(extensions: list[Fields]) -> None:
    """Records of another major version must not be passed on under this one's number."""
    for entry in extensions:
        version = str(entry.get("version", EXTENSION_VERSION))
        is_known = version.partition(".")[0] == EXTENSION_VERSION.partition(".")[0]
        if entry.get("name") == EXTENSION and not is_known:
            raise InputError(
                f"its {EXTENSION} extension is version {version:.40}, and this release reads "
                f"{EXTENSION_VERSION}; upgrade chanemu"
            )


def _objects(fields: Fields, name: str) -> list[Fields]:
    items = fields.get(name) or []
    if not isinstance(items, list) or not all(isinstance(item, dict) for item in items):
        raise InputError(f'"{name}" must be a list of objects, as in [{{...}}]')
    return items


def _number(fields: Fields, name: str) -> Any:
    value = fields.get(name)
    if value is not None and type(value) not in (int, float):
        raise InputError(f"{name} must be a number without quotes, not {json.dumps(value):.40}")
    return value


def _hertz(fields: Fields, name: str) -> float | None:
    value = _number(fields, name)
    if value is not None and not abs(value) <= MAX_FREQUENCY_HZ:
        raise InputError(f"{name} must be within {MAX_FREQUENCY_HZ:g} Hz, not {value!s:.40}")
    return None if value is None else float(value)


def _whole_number(fields: Fields, name: str, least: int = 0) -> int:
    value = _number(fields, name)
    if value is None:
        return least
    if not least <= value <= MAX_SAMPLE_INDEX or value != int(value):
        raise InputError(f"{name} must be a whole number from {least} up, not {value!s:.40}")
    return int(value)
