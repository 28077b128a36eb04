"""The metadata of a SigMF recording, kept valid on disk while the samples are written."""

import contextlib
import json
import time
from collections import Counter
from collections.abc import Iterable
from pathlib import Path
from typing import NamedTuple

from chanemu.core.stream import Tag
from chanemu.core.version import __version__
from chanemu.io.files.sigmf_tags import (
    CAPTURE,
    COUNT,
    EXTENSION,
    EXTENSION_VERSION,
    EXTENSIONS,
    FREQUENCY,
    MAX_FREQUENCY_HZ,
    PROVENANCE,
    START,
    Fields,
    namespaces,
    segment_from_tag,
)
from chanemu.io.files.writers import Output

SIGMF_VERSION = "1.2.0"
# Bounds memory, and keeps the file small enough to be read back.
MAX_TAG_BYTES = 16 * 2**20

_SAVE_PERIOD_S = 1.0
_SEGMENT_OVERHEAD_BYTES = 64


class _Annotation(NamedTuple):
    start: int
    stop: int
    text: str
    """As it is written, since a live stream waits while the metadata is saved."""


class SigmfMetadata:
    """Collects tags, and replaces the metadata file in one step each time it saves."""

    def __init__(
        self, path: Path, output: Output, provenance: list[Fields], counters: Counter[str]
    ) -> None:
        self._path = path.resolve()
        self._counters = counters
        self._general: Fields = {
            "core:datatype": output.encoding.sigmf_datatype,
            "core:sample_rate": output.sample_rate_hz,
            "core:num_channels": output.antennas,
            "core:version": SIGMF_VERSION,
            "core:recorder": f"chanemu {__version__}",
            PROVENANCE: provenance,
        }
        self._extension_versions = {EXTENSION: EXTENSION_VERSION}
        self._captures: dict[int, Fields] = {0: {}}
        if output.carrier_hz is not None and abs(output.carrier_hz) <= MAX_FREQUENCY_HZ:
            self._captures[0][FREQUENCY] = output.carrier_hz
        self._annotations: list[_Annotation] = []
        self._tag_bytes = 0
        self._next_save_s = 0.0
        self._is_saved = False

    def add(self, tags: Iterable[Tag]) -> None:
        for tag in tags:
            if not self._store(tag):
                self._counters["dropped_tags"] += 1

    def _store(self, tag: Tag) -> bool:
        segment = segment_from_tag(tag) if self._tag_bytes < MAX_TAG_BYTES else None
        if segment is None or tag.index < 0:
            return False
        key, fields = segment
        size_bytes = len(json.dumps(fields)) + _SEGMENT_OVERHEAD_BYTES
        if size_bytes > MAX_TAG_BYTES:
            return False
        self._tag_bytes += size_bytes
        self._declare(fields.pop(EXTENSIONS, None), namespaces(fields))
        start = int(tag.index)
        if key == CAPTURE:
            self._captures.setdefault(start, {}).update(fields)
        else:
            extent = {} if (count := fields.pop(COUNT, None)) is None else {COUNT: count}
            text = json.dumps({START: start} | extent | fields)
            self._annotations.append(_Annotation(start, start + (count or 0), text))
        self._is_saved = False
        return True

    def _declare(self, declarations: object, used: set[str]) -> None:
        for entry in declarations if isinstance(declarations, list) else ():
            if isinstance(entry, dict) and "name" in entry and "version" in entry:
                self._extension_versions.setdefault(str(entry["name"]), str(entry["version"]))
        for name in sorted(used):
            self._extension_versions.setdefault(name, "0.0.0")

    def save_if_due(self, written_samples: int) -> None:
        if time.monotonic() >= self._next_save_s:
            self.save(written_samples)

    def save(self, written_samples: int) -> None:
        """Write the metadata of the samples so far. A failure leaves the last file in place."""
        if self._is_saved:
            return
        started_s = time.monotonic()
        draft = self._path.with_name(f".{self._path.name}.tmp")
        try:
            draft.unlink(missing_ok=True)
            with draft.open("x", encoding="utf-8") as file:
                file.writelines(self._lines(written_samples))
            draft.replace(self._path)
        except OSError:
            with contextlib.suppress(OSError):
                draft.unlink()
            raise
        self._is_saved = all(stop <= written_samples for _, stop, _ in self._annotations)
        # However many annotations there are, saving them takes a small share of the time.
        now_s = time.monotonic()
        self._next_save_s = now_s + max(_SAVE_PERIOD_S, 50 * (now_s - started_s))
        if not written_samples:
            self._next_save_s = now_s

    def _lines(self, written_samples: int) -> Iterable[str]:
        extensions = [
            {"name": name, "version": version, "optional": True}
            for name, version in self._extension_versions.items()
        ]
        general = json.dumps(self._general | {EXTENSIONS: extensions}, indent=2)
        yield '{\n  "global": ' + general.replace("\n", "\n  ")
        captures = ({START: start} | fields for start, fields in sorted(self._captures.items()))
        yield from _array("captures", map(json.dumps, captures))
        yield from _array("annotations", self._annotations_within(written_samples))
        yield "\n}\n"

    def _annotations_within(self, written_samples: int) -> Iterable[str]:
        self._annotations.sort(key=lambda annotation: annotation.start)
        for start, stop, text in self._annotations:
            if stop <= written_samples:
                yield text
            elif start <= written_samples:
                yield json.dumps(json.loads(text) | {COUNT: written_samples - start})


def _array(name: str, segments: Iterable[str]) -> Iterable[str]:
    yield f',\n  "{name}": ['
    for number, segment in enumerate(segments):
        yield f"{',' if number else ''}\n    {segment}"
    yield "\n  ]"
