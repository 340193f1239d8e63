"""Writing SigMF metadata with an annotation for each frame."""

import json
from collections.abc import Iterable, Iterator, Mapping
from heapq import merge
from pathlib import Path
from typing import Any

from plh.codes.builtin import is_built_in
from plh.codes.codebook import Codebook
from plh.codes.codebook_file import codebook_to_json
from plh.errors import PlhError
from plh.files import MAX_TEXT_BYTES, check_writable
from plh_sim.recordings.files.samples import Recording
from plh_sim.recordings.files.sigmf_files import (
    EXTENSION_VERSION,
    META,
    PILOTS_VERSION,
    Metadata,
    pair_paths,
    read_metadata,
    sample_start,
)
from plh_sim.recordings.front_end.frame import Frame

SIGMF_VERSION = "1.2.0"
GENERATOR, DECODER = "plh generate", "plh decode"
"""How the two commands sign what they write."""


def code_fields(code: Codebook) -> Metadata:
    """A built-in code's name, or any other code in full."""
    described = code.name if is_built_in(code) else json.loads(codebook_to_json(code))
    return {"plh:code": described, **({"plh:pilots": True} if code.pilots else {})}


def annotation(generator: str, start: int, count: int, name: str, **facts: object) -> Metadata:
    core = {"sample_start": start, "sample_count": count, "label": name, "generator": generator}
    return {
        **{f"core:{key}": value for key, value in core.items()},
        **{f"plh:{key}": value for key, value in facts.items() if value is not None},
    }


def metadata_lines(
    fields: Mapping[str, Any],
    captures: list[Metadata],
    annotations: Iterable[Metadata],
    extra: Mapping[str, Any] | None = None,
) -> Iterator[str]:
    """The text of a metadata file, an annotation to a line. `extra` is other top-level keys."""
    others = [each for each in fields.get("core:extensions") or [] if each.get("name") != "plh"]
    version = PILOTS_VERSION if fields.get("plh:pilots") else EXTENSION_VERSION
    own = {"name": "plh", "version": version, "optional": True}
    head = {"core:version": SIGMF_VERSION, **fields, "core:extensions": [*others, own]}
    yield f'{{"global": {json.dumps(head)},\n'
    for key, value in (extra or {}).items():
        yield f" {json.dumps(key)}: {json.dumps(value)},\n"
    yield f' "captures": {json.dumps(captures)},\n "annotations": ['
    for place, each in enumerate(annotations):
        yield f"{',' if place else ''}\n  {json.dumps(each)}"
    yield "\n ]}\n"


def check_annotation_path(recording: Recording, path: Path) -> None:
    if path.suffix != META:
        raise PlhError(f"--annotate is {path}; give a name that ends in {META}")
    check_writable(path)
    data = pair_paths(path)[1]
    if data.exists() and not _is_data_of(recording, data):
        raise PlhError(f"{path} belongs to another recording, {data.name}; choose another name")
    if path.is_file() and not _is_metadata_of(recording, path) and not _holds_only_frames(path):
        raise PlhError(f"what {path} holds would be lost; decode that file, or choose another name")


def _holds_only_frames(path: Path) -> bool:
    """Whether an earlier `plh decode` wrote it, and nobody has annotated it since."""
    try:
        metadata = read_metadata(path)
    except PlhError:
        return not path.stat().st_size
    is_ours = any(
        each.get("name") == "plh" for each in metadata["global"].get("core:extensions") or []
    )
    notes = metadata.get("annotations") or []
    return is_ours and all(note.get("core:generator") == DECODER for note in notes)


def write_annotations(
    recording: Recording,
    frames: Iterable[Frame],
    sps: float,
    path: Path,
    scratch: Path,
    pilots: bool = False,
) -> None:
    """Write to `scratch` what `path` should hold: the recording's metadata, and the frames."""
    metadata = recording.metadata
    fields = {"core:datatype": "cf32_le", **metadata.get("global", {})}
    if recording.sample_rate:
        fields["core:sample_rate"] = recording.sample_rate
    if pilots:
        fields["plh:pilots"] = True
    offset = fields.get("core:offset", 0)
    captures = metadata.get("captures") or [{"core:sample_start": offset}]
    # SigMF can point only at a file in the same folder.
    data = recording.data_file
    if not _is_metadata_of(recording, path):
        fields = _without(fields, "core:dataset", "core:metadata_only")
        if data is None or data.parent.resolve() != path.parent.resolve():
            fields, captures = _metadata_only(fields, captures)
        elif not _is_data_of(recording, pair_paths(path)[1]):
            fields["core:dataset"] = data.name

    kept = [a for a in metadata.get("annotations") or [] if a.get("core:generator") != DECODER]
    found = _frame_annotations(recording, frames, sps, offset)
    annotations = merge(sorted(kept, key=sample_start), found, key=sample_start)
    extra = _without(metadata, "global", "captures", "annotations")
    with scratch.open("w", encoding="utf-8") as file:
        file.writelines(metadata_lines(fields, captures, annotations, extra))
    if scratch.stat().st_size > MAX_TEXT_BYTES:
        raise PlhError(
            f"the annotations would pass {MAX_TEXT_BYTES >> 20} MiB; give --only, or --csv instead"
        )


def _metadata_only(fields: Metadata, captures: list[Metadata]) -> tuple[Metadata, list[Metadata]]:
    """SigMF forbids `core:metadata_only` beside the keys that describe a file with a header."""
    if fields.get("core:trailing_bytes") or any(c.get("core:header_bytes") for c in captures):
        fields = _without(fields, "core:sha512")
    fields = _without(fields, "core:trailing_bytes") | {"core:metadata_only": True}
    return fields, [_without(capture, "core:header_bytes") for capture in captures]


def _without(entries: Mapping[str, Any], *keys: str) -> Metadata:
    return {key: value for key, value in entries.items() if key not in keys}


def _frame_annotations(
    recording: Recording, frames: Iterable[Frame], sps: float, offset: int
) -> Iterator[Metadata]:
    for frame in frames:
        count = round((frame.frame_symbols or frame.header_symbols) * sps)
        yield annotation(
            DECODER,
            offset + frame.start,
            min(count, recording.samples_read - frame.start),
            frame.name,
            id=frame.id,
            inverted=frame.inverted,
            esn0_db=frame.esn0_db,
            frequency=frame.frequency,
            confidence=frame.confidence,
            vlsnr=frame.vlsnr,
            ambiguous=frame.ambiguous or None,
        )


def _is_metadata_of(recording: Recording, path: Path) -> bool:
    own = recording.metadata_file
    return own is not None and own.resolve() == path.resolve()


def _is_data_of(recording: Recording, data: Path) -> bool:
    return recording.data_file is not None and recording.data_file.resolve() == data.resolve()
