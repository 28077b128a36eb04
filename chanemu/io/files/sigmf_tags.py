"""SigMF captures and annotations as tags, and tags as captures and annotations."""

import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from chanemu.core.stream import Tag

CAPTURE = "sigmf:capture"
ANNOTATION = "sigmf:annotation"
START = "core:sample_start"
COUNT = "core:sample_count"
FREQUENCY = "core:frequency"
HEADER_BYTES = "core:header_bytes"
EXTENSIONS = "core:extensions"
EXTENSION, EXTENSION_VERSION = "chanemu", "1.0.0"
PROVENANCE = "chanemu:provenance"
_FOREIGN_TAG = "chanemu:tag"

MAX_FREQUENCY_HZ = 1e12

Fields = dict[str, Any]

# These describe where the input's bytes lay, which is untrue of any output.
_LAYOUT_FIELDS = (START, HEADER_BYTES)
_TEXT_FIELDS = ("core:label", "core:comment", "core:generator", "core:uuid", "core:datetime")
_INDEX_FIELDS = (COUNT, "core:global_index")
_FREQUENCY_FIELDS = (FREQUENCY, "core:freq_lower_edge", "core:freq_upper_edge")


def namespaces(fields: Fields) -> set[str]:
    """The extensions that a capture or annotation uses."""
    return {name.partition(":")[0] for name in fields if ":" in name} - {"core"}


def tag_from_segment(key: str, index: int, segment: Fields, extensions: list[Fields]) -> Tag:
    """Make a tag of a capture or annotation, with the declarations that its fields need."""
    foreign = segment.get(_FOREIGN_TAG)
    if isinstance(foreign, dict):
        return Tag(index, foreign.get("key"), foreign.get("value"), foreign.get("source", False))
    fields = {name: value for name, value in segment.items() if name not in _LAYOUT_FIELDS}
    used = namespaces(fields)
    if needed := [entry for entry in extensions if str(entry.get("name")) in used]:
        fields[EXTENSIONS] = needed
    return Tag(index, key, fields)


def segment_from_tag(tag: Tag) -> tuple[str, Fields] | None:
    """Return CAPTURE or ANNOTATION with its fields, or None if JSON cannot hold the tag."""
    try:
        text = json.dumps([tag.key, tag.value, tag.source], allow_nan=False, default=_plain)
        key, value, source = json.loads(text)
    except (TypeError, ValueError, RecursionError):
        return None
    if key in (CAPTURE, ANNOTATION) and isinstance(value, dict) and _fits_schema(value):
        return key, {name: item for name, item in value.items() if name not in _LAYOUT_FIELDS}
    foreign = {"key": key, "value": value} | ({} if source is False else {"source": source})
    return ANNOTATION, {COUNT: 1, "core:label": str(key), _FOREIGN_TAG: foreign}


def _plain(value: object) -> object:
    if isinstance(value, np.ndarray | np.generic) and value.dtype.kind in "biuf":
        return value.tolist()
    if isinstance(value, Mapping):
        return dict(value)
    raise TypeError


def _fits_schema(fields: Fields) -> bool:
    """A tag may come from any program, and must not make the metadata invalid."""
    indices = [fields.get(name, 0) for name in _INDEX_FIELDS]
    frequencies_hz = [fields.get(name, 0) for name in _FREQUENCY_FIELDS]
    return (
        all(isinstance(fields.get(name, ""), str) for name in _TEXT_FIELDS)
        and all(type(i) in (int, float) and 0 <= i < 2**63 and i == int(i) for i in indices)
        and all(type(f) in (int, float) and abs(f) <= MAX_FREQUENCY_HZ for f in frequencies_hz)
    )
