"""The carriers in a capture's spectrum, for the remarks."""

import numpy as np

from plh_sim.recordings.front_end.clock import MAX_CLOCK_ERROR
from plh_sim.recordings.front_end.frame import Frame
from plh_sim.recordings.front_end.receiver import Receiver
from plh_sim.recordings.front_end.spectrum import Band, survey
from plh_sim.recordings.front_end.timing import guess_sps

_MOST_LISTED = 12


def with_prefix(value: float, unit: str, sign: str = "", digits: int = 4) -> str:
    """Such as +499.5 kHz, which the options accept as it is printed."""
    power = int(np.clip(np.log10(abs(value) or 1) // 3, 0, 3))
    return f"{value / 1000**power:{sign}.{digits}g} {['', 'k', 'M', 'G'][power]}{unit}"


def frequency_text(receiver: Receiver, frequency: float) -> str:
    """A frequency in cycles per symbol, and in hertz too if the sample rate is known."""
    cycles = f"{frequency:+.3f} cycles/symbol"
    if not (rate := receiver.recording.sample_rate):
        return cycles
    return f"{with_prefix(frequency * rate / receiver.front_end.sps, 'Hz', '+')} ({cycles})"


class Carriers:
    """Those that the tuner met during a pass, and any others in the capture's first samples."""

    def __init__(self, receiver: Receiver, first: Frame | None = None) -> None:
        """A frame shows where its carrier is, even if the spectrum has no flat top there."""
        self._receiver = receiver
        self._samples = receiver.demodulator.opening.astype(np.complex128)
        tuner = receiver.demodulator.tuner
        chosen, sps = tuner.chosen, receiver.front_end.sps
        if first and not chosen and sps > 1:
            chosen = Band(first.frequency / sps, 1 / sps, 0.0)
        known = (chosen, *tuner.others) if chosen else tuple(tuner.others)
        self.bands = survey(self._samples, known) if self._samples.any() else []
        self.chosen = chosen or self._likeliest()

    def _likeliest(self) -> Band | None:
        """The carrier at --centre. Without that option: the middle one, or else the strongest."""
        settings = self._receiver.front_end
        place = (settings.centre or 0.0) / settings.sps
        there = [band for band in self.bands if band.distance(place) < band.width / 2]
        if there or settings.centre is not None:
            return there[0] if there else None
        return max(self.bands, key=lambda band: band.level, default=None)

    def listing(self) -> str:
        rate = self._receiver.recording.sample_rate
        places = [
            f"{with_prefix(band.centre * rate, 'Hz', '+')} "
            f"(about {with_prefix(band.width * rate, 'Bd', digits=2)})"
            if rate
            else f"{band.centre:+.3f} (about {1 / band.width:.2g} samples per symbol)"
            for band in self.bands[:_MOST_LISTED]
        ]
        more = ", and more" if len(self.bands) > _MOST_LISTED else ""
        unit = "" if rate else " these shares of the sample rate:"
        count = "one carrier" if len(self.bands) == 1 else f"{len(self.bands)} carriers"
        options = "--centre" if rate else "--centre and --sample-rate"
        return (
            f"The capture holds {count}, at{unit} {', '.join(places)}{more}. Choose with {options}."
        )

    def rate_hint(self) -> str | None:
        """Only if the chosen carrier has a clear symbol-rate line that disagrees with --sps."""
        sps = guess_sps(self._samples, self.chosen) if self.chosen else None
        settings, rate = self._receiver.front_end, self._receiver.recording.sample_rate
        if not self.chosen or not sps or abs(sps / settings.sps - 1) <= MAX_CLOCK_ERROR:
            return None
        which = "The signal"
        if len(self.bands) > 1:
            centre = self.chosen.centre
            place = with_prefix(centre * rate, "Hz", "+") if rate else f"{centre:+.3f}"
            which = f"The carrier at {place}"
        baud = f" ({with_prefix(rate / sps, 'Bd', digits=5)})" if rate else ""
        return f"{which} seems to have {sps:.5g} samples per symbol{baud}: try --sps {sps:.5g}."
