"""The receiver's stored test vectors, with the bit-true model's answers."""

import numpy as np

from plh.bit_true.results import pack_samples
from plh.receiver.report import pack_reports, pack_symbols
from plh_hdl.export.cores import describe_core
from plh_hdl.export.vectors import SignedVectors, Vectors, filler_words, hex_words, signature
from plh_hdl.gateware.config import CoreConfig
from plh_sim.cosim.receiver_cases import ReceiverCases


def receiver_bench_vectors(config: CoreConfig) -> Vectors:
    """Two whole frames, and a third up to its first pilots."""
    cases = ReceiverCases(config)
    case = cases.given("bench", *cases.link(cases.short_words()))
    return Vectors(case.scenario.beats, case.expected, case.reports)


def receiver_self_test_vectors(config: CoreConfig) -> SignedVectors:
    """Whole frames would not fit in a small FPGA, so only their headers are stored."""
    cases, parameters = ReceiverCases(config), config.receiver
    words = cases.short_words()
    samples, sent = cases.link(words, whole=True)
    headers = [
        samples[start:][: parameters.frames.header_lengths[word]]
        for start, word in zip(sent, words, strict=True)
    ]
    fillers = parameters.frames.payload_lengths[words].tolist()
    fillers[-1] += parameters.schedule.report_delay

    bits = parameters.arithmetic.input_bits
    states = np.array(filler_words(sum(map(len, headers)) + sum(fillers)))
    stream = (np.stack([states, states >> 16], axis=-1) << 65 - bits >> 65 - bits).astype(np.int16)
    for header, start in zip(headers, sent, strict=True):
        stream[start - min(sent) :][: len(header)] = header
    reception = cases.receive(stream)
    if not len(reception.reports):
        raise RuntimeError("the model finds no frame in the self-test's stream")
    beats = hex_words(
        pack_symbols(parameters, reception.symbols), describe_core(config).carried("m_axis")
    )
    return SignedVectors(
        headers=[pack_samples(parameters.arithmetic, header).tolist() for header in headers],
        fillers=fillers,
        report_signature=signature(pack_reports(parameters, reception.reports)),
        payload_signature=signature(int(beat, 16) for beat in beats),
    )
