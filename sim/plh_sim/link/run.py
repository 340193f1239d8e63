"""One pass of frames through the link, with what every receiver made of them."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from plh.carrier.design import AMPLITUDE
from plh.carrier.twin import recover
from plh.codes.layout import Layout
from plh.codes.phases import QUARTER_TURNS
from plh.receiver import StreamReceiver
from plh.transmitter import UNIT, StreamTransmitter
from plh_sim.generator.frames import Transmission
from plh_sim.generator.link import Link, amplitude, carrier, precoding, waveform
from plh_sim.pulse import phasors

Symbols = NDArray[np.complexfloating]


@dataclass(frozen=True)
class Passage:
    """One frame's data symbols, each row at an amplitude of 1."""

    points: NDArray[np.int64]
    """Which point of the constellation each one is."""
    received: Symbols
    """As the receiver takes them."""
    ideal: Symbols
    """From a receiver that knows the carrier exactly, so that only the noise is left."""
    twin: Symbols
    corrected: Symbols | None
    """None if the frame was not reported."""
    is_sure: bool
    esn0_db: float | None
    """As reported."""


def passages(
    transmitter: StreamTransmitter,
    receiver: StreamReceiver,
    layout: Layout,
    link: Link,
    frames: int,
) -> Iterator[Passage]:
    """From a reset. One more frame is sent, whose header ends the last."""
    assert layout.points is not None
    assert link.esn0_db is not None
    ids = [layout.word.id] * (frames + 1)
    rng = np.random.default_rng([link.seed, layout.word.id])
    points = rng.integers(len(layout.points), size=(len(ids), layout.data_symbols or 0))
    emission = transmitter.transmit(ids, layout.points[points])
    sent = np.split((emission.symbols / UNIT).astype(np.complex64), emission.starts[1:])
    plan = Transmission(receiver.code, ids)
    samples = np.concatenate(list(waveform(plan, link, sent)))

    receiver.reset()
    flush = np.zeros(receiver.report_delay, np.complex64)
    reception = receiver.receive(np.concatenate([samples, flush]))
    found = {
        int(report["start"]): (payload, float(esn0_db))
        for (report, payload), esn0_db in zip(reception.frames(), reception.esn0_db, strict=True)
        if report["id"] == layout.word.id
    }

    samples /= amplitude(plan, link)
    known, tuned = (
        turned.conj() if link.inverted else turned
        for turned in (
            samples * carrier(link)(len(samples)).conj(),
            samples * phasors(-link.frequency * np.arange(len(samples))),
        )
    )
    parameters = receiver.parameters
    twins = recover(
        tuned, [layout] * len(ids), parameters.frames.head, link.esn0_db, parameters.precoded
    )
    places = np.arange(layout.payload_symbols or 0)
    places = places[layout.is_data(places)]
    descrambling = QUARTER_TURNS[-layout.turns(places, 1)].astype(np.complex64)
    unit = AMPLITUDE * parameters.arithmetic.full_scale
    for chosen, start, gain, twin in zip(
        points, emission.starts.tolist(), precoding(plan, link), twins, strict=False
    ):
        payload, esn0_db = found.get(start, (None, None))
        on_air = start + len(layout.header) + places
        yield Passage(
            chosen,
            samples[on_air],
            known[on_air] * descrambling / gain,
            twin[places],
            None if payload is None else (payload["i"] + 1j * payload["q"])[places] / unit,
            payload is not None and not payload["unsure"].any(),
            esn0_db,
        )
