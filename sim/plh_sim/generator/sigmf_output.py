"""A generated signal as a SigMF pair or archive."""

import shutil
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import numpy as np

from plh.errors import PlhError, PlhWarning, brief, require_number
from plh_sim.generator.frames import Transmission
from plh_sim.generator.link import Link, frame_edges, waveform
from plh_sim.recordings.files.formats import RAW, format_named
from plh_sim.recordings.files.samples import Progress, no_progress
from plh_sim.recordings.files.sigmf_files import Metadata
from plh_sim.recordings.reports.annotations import GENERATOR, annotation, code_fields
from plh_sim.recordings.reports.new_recording import NewRecording

_HARMLESS_CLIPPING = 1e-3


def write_signal(
    path: str | Path,
    transmission: Transmission,
    link: Link,
    format: str = "cf32",
    symbol_rate: float = 1e6,
    progress: Progress = no_progress,
) -> Path:
    """Write a pair or, for a name that ends in .sigmf, an archive. Gives the file to decode."""
    path = Path(path)
    if (sample_type := RAW.get(format_named(format))) is None:
        raise PlhError(f"cannot write samples as {brief(format)}; give one of {', '.join(RAW)}")
    require_number("the symbol rate", symbol_rate, 1, 1e9)
    output = NewRecording(path, GENERATOR, sample_type)
    total = frame_edges(transmission, link)[-1]
    _check_room(path, total * sample_type.sample_bytes * (2 if output.is_archive else 1))
    fields = {
        "core:sample_rate": symbol_rate * link.sps,
        **code_fields(transmission.code),
        "plh:root": transmission.root,
        **{f"plh:{key}": value for key, value in vars(link).items() if value is not None},
    }
    if link.phase_noise is None:  # the rate is then only in core:sample_rate
        del fields["plh:symbol_rate"]
    clipped = 0
    with output.writing(fields, _truth(transmission, link)):
        for block in waveform(transmission, link):
            output.add(block)
            clipped += int(np.count_nonzero(np.abs(block.view(np.float32)) > 1))
            progress(output.samples / total)
    if sample_type.kind != "f" and (share := clipped / (2 * total)) > _HARMLESS_CLIPPING:
        message = f"{share:.1%} of the values are clipped; lower --level unless that is meant"
        warnings.warn(message, PlhWarning, stacklevel=1)
    return output.targets[0]


@contextmanager
def saving_data(output: NewRecording, transmission: Transmission, seed: int) -> Iterator[None]:
    """The data symbols that are sent with this seed. The file appears if the block succeeds."""
    frames = zip(transmission.words, transmission.vlsnr, transmission.data(seed), strict=True)
    with output.writing(code_fields(transmission.code)):
        for word, vlsnr, data in frames:
            output.add_frame(data, word.name, id=int(word.id), vlsnr=vlsnr)
        yield


def _truth(transmission: Transmission, link: Link) -> Iterator[Metadata]:
    edges = frame_edges(transmission, link)
    frames = zip(transmission.words, transmission.vlsnr, edges, edges[1:], strict=False)
    for word, vlsnr, start, stop in frames:
        yield annotation(GENERATOR, start, stop - start, word.name, id=int(word.id), vlsnr=vlsnr)


def _check_room(path: Path, size: int) -> None:
    free = shutil.disk_usage(next(p for p in path.absolute().parents if p.exists())).free
    if size > free:
        raise PlhError(
            f"{path} needs {size / 1e9:,.1f} GB and {free / 1e9:,.1f} GB are free; "
            "give fewer frames, or a narrower --format"
        )
