"""Windows that a decoder got wrong, saved as the core's integers so that they can be replayed."""

import io
import zipfile
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from plh.bit_true.arithmetic import Arithmetic
from plh.bit_true.precision import DEFAULT_PRECISION, Precision
from plh.bit_true.quantised import Samples
from plh.codes.codebook import STRATEGY1, Codebook
from plh.codes.codebook_file import codebook_from_json, codebook_to_json
from plh.errors import PlhError

FORMAT = 3
"""Format 2 adds `metric`, and 3 `precision`. A file has the lowest format that can hold it."""
MAX_BYTES = 1 << 28
_CURE = "give a file that `plh cer --save-failures` wrote"
_DAMAGE = (KeyError, TypeError, ValueError, EOFError, RuntimeError, zipfile.BadZipFile, zlib.error)


@dataclass(frozen=True)
class Failures:
    code: Codebook
    alpha: float
    input_bits: int
    samples: Samples
    """Integer windows of shape (n, Lmax, 2), I then Q."""
    sent: NDArray[np.int64]
    """The id of the word that each window carries."""
    esn0_db: NDArray[np.float64]
    metric: str = STRATEGY1
    precision: Precision = DEFAULT_PRECISION

    @classmethod
    def of(cls, whole: Arithmetic, samples: Samples, sent: NDArray, esn0_db: NDArray) -> "Failures":
        parts = whole.code, whole.alpha, whole.input_bits
        return cls(*parts, samples, sent, esn0_db, whole.metric_name, whole.precision)

    @property
    def arithmetic(self) -> Arithmetic:
        return Arithmetic(self.code, self.alpha, self.input_bits, self.metric, self.precision)

    def __len__(self) -> int:
        return len(self.samples)

    def to_bytes(self) -> bytes:
        """The file: a NumPy .npz archive with an entry for each field, and `format`."""
        archive = io.BytesIO()
        head: dict[str, Any] = {"format": 1}
        if self.metric != STRATEGY1:
            head = {"format": 2, "metric": self.metric}
        if not self.precision.is_default:
            head = {"format": 3, "metric": self.metric, "precision": str(self.precision)}
        np.savez_compressed(
            archive,
            **head,
            code=np.frombuffer(codebook_to_json(self.code).encode(), np.uint8),
            alpha=self.alpha,
            input_bits=self.input_bits,
            samples=self.samples,
            sent=self.sent,
            esn0_db=self.esn0_db,
        )
        return archive.getvalue()


def load_failures(path: str | Path) -> Failures:
    """At least one window, checked against the file's own codebook and input width."""
    try:
        with zipfile.ZipFile(path) as archive:
            return _checked(_read(archive))
    except OSError as error:
        raise PlhError(f"cannot read {path}: {error.strerror}; check the path") from None
    except PlhError as error:
        raise PlhError(f"{path}: {error}") from None
    except _DAMAGE:
        raise PlhError(f"{path} is cut short or holds no failing windows; {_CURE}") from None


def _read(archive: zipfile.ZipFile) -> Failures:
    def entry(name: str) -> np.ndarray:
        with archive.open(f"{name}.npy") as file:
            return np.lib.format.read_array(file, allow_pickle=False)

    if sum(member.file_size for member in archive.infolist()) > MAX_BYTES:
        raise PlhError(f"it unpacks to more than {MAX_BYTES >> 20} MiB; {_CURE}")
    if (version := entry("format").item()) not in range(1, FORMAT + 1):
        raise PlhError(f"format {version} is not one that this plh reads ({FORMAT}); upgrade plh")
    return Failures(
        code=codebook_from_json(entry("code").tobytes().decode()),
        alpha=entry("alpha").item(),
        input_bits=entry("input_bits").item(),
        samples=entry("samples"),
        sent=entry("sent"),
        esn0_db=entry("esn0_db"),
        metric=entry("metric").item() if version > 1 else STRATEGY1,
        precision=Precision.parse(entry("precision").item() if version > 2 else None),
    )


def _checked(failures: Failures) -> Failures:
    sample, samples = failures.arithmetic.sample, failures.samples
    if not len(samples):
        raise PlhError("no trial failed, so it holds no window; save some at a lower Es/N0")
    if (
        samples.dtype != np.int16
        or samples.shape[1:] != (failures.code.max_length, 2)
        or not failures.sent.shape == failures.esn0_db.shape == (len(samples),)
        or not sample.lowest <= samples.min() <= samples.max() <= sample.highest
    ):
        raise PlhError(f"its windows do not fit its codebook and input width; {_CURE}")
    return failures
