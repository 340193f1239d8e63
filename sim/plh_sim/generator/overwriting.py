"""A test signal may replace an earlier test signal, which can be made again, and nothing else."""

from collections.abc import Sequence
from pathlib import Path

from plh.errors import PlhError
from plh_sim.recordings.files.formats import open_recording
from plh_sim.recordings.files.sigmf_files import Metadata, read_metadata
from plh_sim.recordings.reports.annotations import DECODER, GENERATOR


def check_replaceable(targets: Sequence[Path]) -> None:
    """`targets` is an archive, or a metadata file and its data file."""
    taken = [path for path in targets if path.is_file() and path.stat().st_size]
    if taken and not _is_generated(targets, has_samples=targets[-1] in taken):
        raise PlhError(
            f"{taken[-1]} holds something that `plh generate` did not make; "
            "choose another name, or remove the recording first"
        )


def _is_generated(targets: Sequence[Path], has_samples: bool) -> bool:
    try:
        if not has_samples:
            return _is_ours(read_metadata(targets[0]))
        recording = open_recording(targets[0], "sigmf")
        if not _is_ours(dict(recording.metadata)):
            return False
        # Reading checks core:sha512, in case a capture was saved over the samples.
        for _ in recording.blocks():
            pass
    except PlhError:
        return False
    return True


def _is_ours(metadata: Metadata) -> bool:
    fields, notes = metadata["global"], metadata.get("annotations") or []
    return (
        fields.get("core:recorder") == GENERATOR
        and "core:sha512" in fields
        and "core:dataset" not in fields
        and all(note.get("core:generator") in (GENERATOR, DECODER) for note in notes)
    )
