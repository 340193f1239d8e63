"""Small codebooks that between them reach every structure of the receiver, and signals for them."""

from dataclasses import replace

import numpy as np

from plh import load_code
from plh.bit_true.quantised import to_samples
from plh_sim.generator.frames import Transmission
from plh_sim.generator.link import Link, waveform
from small_codes import code_of


def framed_code(preamble, prefix, tails, payloads, digits="0123", seed=1, ids=None):
    """Random words of these lengths after a random preamble and prefix."""
    rng = np.random.default_rng(seed)

    def run(count, digits=digits):
        return "".join(rng.choice(list(digits), count))

    common = run(preamble + prefix)
    words = [common[preamble:] + run(tail) for tail in tails]
    return replace(code_of(*words, payloads=payloads, ids=ids), preamble=common[:preamble])


HURRIED = framed_code(0, 20, [20, 20, 20], [160, 201, 333])
"""Frames so short that trials get no time at all."""
BRISK = framed_code(9, 8, [30, 24, 16, 16], [600, 700, 650, 613], ids=[0, 65535, 9, 300])
"""A short preamble, a common prefix, and lengths that vary. Full rate only once locked."""
ROOMY = framed_code(40, 0, [12, 12, 20], [2500, 2400, 2601])
"""A preamble longer than the sync word, and time for a symbol a clock."""
ONE_AXIS = replace(
    framed_code(0, 0, [36, 36, 36], [900, 1000, 950], seed=2), preamble="0220202200022202000"
)
"""Inversion leaves its preamble as it is, so each candidate is tried in both senses."""
REAL = framed_code(24, 0, [24, 24], [500, 555], digits="02")
"""Every header is its own inversion."""


def shortened(name, one_length=False):
    """A built-in code whose frames are a sixth as long, though still long enough for full rate."""
    code = load_code(name)

    def payload(word):
        if one_length:
            return 4000 - word.length
        return max(4000 + word.payload_symbols // 100, word.payload_symbols // 6)

    words = tuple(replace(word, payload_symbols=payload(word)) for word in code.words)
    return replace(code, name="shortened", words=words)


def shared_ids(code, esn0_db, count, rng):
    """A fifth of the frames are the terminal's own, and the rest anyone's. Also gives its own."""
    own = [word.id for word in code.words if word.threshold_db <= esn0_db]
    ids = np.where(rng.random(count) < 0.2, rng.choice(own, count), rng.choice(code.ids, count))
    return ids.tolist(), own


def signal(parameters, ids, lead=100, root=1, **link):
    """Integer samples of these frames between silences, and where each frame starts."""
    transmission = Transmission(parameters.code, ids, root=root)
    symbols = np.concatenate(list(waveform(transmission, Link(**link))))
    padded = np.pad(symbols, (lead, parameters.schedule.report_delay))
    return to_samples(parameters.arithmetic, padded), (lead + transmission.boundaries[:-1]).tolist()
