"""Writing a SigMF pair or archive, whole or not at all.

A command may replace what it wrote earlier, which can be made again, and nothing else.
"""

import hashlib
import tarfile
import tempfile
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

from plh.errors import PlhError
from plh.files import check_writable, replacing
from plh_sim.recordings.files.formats import RAW, names_other_format, open_recording
from plh_sim.recordings.files.samples import Block, SampleType
from plh_sim.recordings.files.sigmf_files import DATA, META, Metadata, pair_paths, read_metadata
from plh_sim.recordings.reports.annotations import DECODER, GENERATOR, annotation, metadata_lines


def targets_of(path: Path) -> tuple[Path, ...]:
    """The files that a name stands for: an archive if it ends in .sigmf, or else a pair."""
    return (path,) if path.suffix.lower() == ".sigmf" else pair_paths(path)


class NewRecording:
    """Making one checks the paths."""

    def __init__(self, path: Path, recorder: str, sample_type: SampleType = RAW["cf32"]) -> None:
        if names_other_format(path):
            raise PlhError(
                f"{path} would not be what its name says; end it in {META} or .sigmf. "
                f"The {DATA} file holds the raw samples"
            )
        self.targets = targets_of(path)
        self.is_archive = len(self.targets) == 1
        for target in (path, *self.targets):
            check_writable(target)
        taken = [each for each in self.targets if each.is_file() and each.stat().st_size]
        if taken and not _is_made_by(recorder, self.targets, self.targets[-1] in taken):
            raise PlhError(
                f"{taken[-1]} holds something that `{recorder}` did not make; "
                "choose another name, or remove the recording first"
            )
        self._recorder, self._type = recorder, sample_type
        self._digest = hashlib.sha512()
        self._frames: list[Metadata] = []
        self.samples = 0

    @contextmanager
    def writing(
        self, fields: Mapping[str, Any], annotations: Iterable[Metadata] | None = None
    ) -> Iterator[None]:
        """Add the samples within this block. The annotations default to those of `add_frame`."""
        with self._scratch_pair() as (meta, data):
            with data.open("wb") as self._file:
                yield
            own = {
                "core:datatype": self._type.sigmf,
                "core:sha512": self._digest.hexdigest(),
                "core:recorder": self._recorder,
            }
            notes = self._frames if annotations is None else annotations
            with meta.open("w", encoding="utf-8") as text:
                text.writelines(
                    metadata_lines({**own, **fields}, [{"core:sample_start": 0}], notes)
                )

    def add(self, samples: Block) -> None:
        self._file.write(stored := self._type.store(samples))
        self._digest.update(stored)
        self.samples += len(samples)

    def add_frame(self, samples: Block, name: str, **facts: object) -> None:
        self._frames.append(annotation(self._recorder, self.samples, len(samples), name, **facts))
        self.add(samples)

    @contextmanager
    def _scratch_pair(self) -> Iterator[tuple[Path, Path]]:
        with ExitStack() as stack:
            paths = [stack.enter_context(replacing(target)) for target in self.targets]
            if not self.is_archive:
                yield paths[0], paths[1]
                return
            stem = self.targets[0].stem
            with tempfile.TemporaryDirectory(prefix=".", dir=paths[0].parent) as folder:
                yield Path(folder, stem + META), Path(folder, stem + DATA)
                with tarfile.open(paths[0], "w") as archive:
                    archive.add(folder, stem, filter=_anonymous)


def _is_made_by(recorder: str, targets: Sequence[Path], has_samples: bool) -> bool:
    try:
        if not has_samples:
            return _is_ours(recorder, read_metadata(targets[0]))
        recording = open_recording(targets[0], "sigmf")
        if not _is_ours(recorder, dict(recording.metadata)):
            return False
        # Reading checks core:sha512, in case a capture was saved over the samples.
        for _ in recording.blocks():
            pass
    except PlhError:
        return False
    return True


def _is_ours(recorder: str, metadata: Metadata) -> bool:
    fields, notes = metadata["global"], metadata.get("annotations") or []
    return (
        fields.get("core:recorder") == recorder
        and "core:sha512" in fields
        and "core:dataset" not in fields
        and all(note.get("core:generator") in (GENERATOR, DECODER) for note in notes)
    )


def _anonymous(member: tarfile.TarInfo) -> tarfile.TarInfo:
    """No owner and no date, so that the same seed gives the same bytes."""
    member.uid = member.gid = member.mtime = 0
    member.uname = member.gname = ""
    member.mode = 0o755 if member.isdir() else 0o644
    return member
