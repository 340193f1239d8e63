"""What the front end must know of a signal."""

from dataclasses import dataclass
from typing import Any

from plh.errors import PlhError, require_number
from plh.levels import default_level, level_gain
from plh_sim.pulse import MAX_SPS, check_sampling, widest_rolloff
from plh_sim.recordings.files.samples import Recording

DEFAULT_OFFSET = 0.05
MAX_OFFSET = 0.2


@dataclass(frozen=True)
class FrontEnd:
    sps: float = 1.0
    """Samples per symbol. At exactly 1 the samples are taken as symbols, with no filtering."""
    rolloff: float = None  # type: ignore[assignment]
    """By default 0.25, or as much as `sps` can hold."""
    max_offset: float = DEFAULT_OFFSET
    """How far to search on each side of the carrier's expected place, in cycles per symbol."""
    level_dbfs: float = default_level()
    """The level of the windows that the decoder is given."""
    centre: float | None = None
    """The wanted carrier, in cycles per symbol from the middle of the capture. None finds it."""
    keep_dc: bool = False
    """Leave a DC offset and tones in the samples."""

    def __post_init__(self) -> None:
        require_number("the number of samples per symbol", self.sps, 1, MAX_SPS)
        if self.rolloff is None:
            object.__setattr__(self, "rolloff", widest_rolloff(self.sps))
        check_sampling(self.sps, self.rolloff)
        require_number("the largest offset in cycles per symbol", self.max_offset, 0, MAX_OFFSET)
        level_gain(1.0, self.level_dbfs)
        if self.centre is not None:
            edge = self.sps / 2
            require_number("the centre in cycles per symbol", self.centre, -edge, edge)

    @classmethod
    def of(cls, recording: Recording, **given: float | None) -> "FrontEnd":
        """The settings given; for the rest, what the recording's metadata notes."""
        settings: dict[str, Any] = {k: v for k, v in given.items() if v is not None}
        if "sps" not in settings:
            settings["sps"] = _noted_sps(recording)
        sps = settings["sps"]
        require_number("the number of samples per symbol", sps, 1, MAX_SPS)
        if "rolloff" not in settings and (noted := _noted_rolloff(recording)):
            settings["rolloff"] = widest_rolloff(sps, noted)
        # With more samples a symbol, the spectrum shows where the carrier is.
        if sps == 1 and isinstance(offset := recording.noted("frequency"), float):
            if abs(offset) <= MAX_OFFSET:
                settings.setdefault("max_offset", max(abs(offset), DEFAULT_OFFSET))
            elif abs(offset) <= 0.5:
                settings.setdefault("centre", offset)
        return cls(**settings)


def _noted_sps(recording: Recording) -> float:
    if (sps := recording.noted("sps")) is not None:
        return sps
    if (symbol_rate := recording.noted("symbol_rate", "dvbs2")) is None:
        return 1.0
    require_number(f"dvbs2:symbol_rate in {recording.path}", symbol_rate, 1e-9, 1e15)
    if recording.sample_rate is None:
        raise PlhError(f"{recording.path} has a symbol rate but no sample rate; add --sample-rate")
    return recording.sample_rate / symbol_rate


def _noted_rolloff(recording: Recording) -> float | None:
    for extension in ("plh", "dvbs2"):
        if (rolloff := recording.noted("rolloff", extension)) is not None:
            require_number(f"{extension}:rolloff in {recording.path}", rolloff, 0.05, 1)
            return rolloff
    return None
