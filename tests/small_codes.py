"""Small codebooks that between them reach every structure of the core."""

import warnings

from hypothesis import assume
from hypothesis import strategies as st

from plh import Codebook, PlhError, Word
from plh.codes.phases import phases_from_bits, turn


def code_of(*phases, ids=None, names=None, payloads=None, constellation="QPSK"):
    count = len(phases)
    rows = zip(
        ids or range(1, count + 1),
        names or [f"word {place}" for place in range(count)],
        phases,
        payloads or [None] * count,
        strict=True,
    )
    words = [
        Word(word_id, name, text, 0.0, constellation, payload)
        for word_id, name, text, payload in rows
    ]
    with warnings.catch_warnings(action="ignore"):  # one word may be a prefix of another
        return Codebook("small", words)


def bpsk_code(*bits, **options):
    return code_of(*map(phases_from_bits, bits), **options)


MIXED = code_of("01230321", "03210123", "012123", "0321", "0022", ids=[7, 300, 0, 65535, 9])
TWINS = code_of("01201230", "01223012", "01210321", "01232103")
"""A common prefix, after which the words are each other's negatives in pairs."""
SEAMLESS = code_of("0123032101210123", "01212303232101")
"""Long enough to take windows back to back."""


@st.composite
def codebooks(draw):
    """Any lengths and phases, often with a shared prefix, negated twins and sparse ids."""
    prefix = draw(st.sampled_from(["", "", "01", "3102"]))
    lengths = draw(st.lists(st.integers(1, 20), min_size=1, max_size=3))
    bpsk = draw(st.booleans())
    tails = []
    for _ in range(draw(st.integers(2, 9))):
        length = draw(st.sampled_from(lengths))
        turns = draw(st.lists(st.integers(0, 3), min_size=length, max_size=length))
        tails.append("".join(str(d & 2 | k & 1 if bpsk else d) for k, d in enumerate(turns)))
        if prefix and draw(st.booleans()):
            tails.append(turn(tails[-1], 2))
    phases = draw(st.permutations([prefix + tail for tail in dict.fromkeys(tails)]))
    each = {"min_size": len(phases), "max_size": len(phases)}
    ids = draw(st.lists(st.integers(0, 0xFFFF), unique=True, **each))
    longest = max(map(len, phases))
    extras = draw(st.lists(st.none() | st.integers(0, 4), **each))
    payloads = [
        None if extra is None else longest - len(word) + extra
        for word, extra in zip(phases, extras, strict=True)
    ]
    try:
        return code_of(*phases, ids=ids, payloads=payloads)
    except PlhError:  # two words equal up to a turn
        assume(False)


def coset_phases(prefix, leaders, signs=(0, 2)):
    """After the prefix, each leader times every Walsh function of its pairs, with these signs."""
    return [
        prefix
        + "".join(
            str((int(digit) + sign + 2 * (walsh & place // 2).bit_count()) % 4)
            for place, digit in enumerate(leader)
        )
        for leader in leaders
        for walsh in range(1 << ((len(leader) - 1) // 2).bit_length())
        for sign in signs
    ]


COSETS = code_of(*coset_phases("013", ["0123032101210123", "1123002101310223"]))


@st.composite
def coset_codebooks(draw):
    """Reed-Muller cosets in any order: whole, or one symbol or one word away from that."""
    prefix = draw(st.text("0123", max_size=5))
    length = draw(st.sampled_from([4, 8, 16]) | st.integers(3, 20))
    leader = st.text("0123", min_size=length, max_size=length)
    signs = draw(st.sampled_from([(0,), (0, 2)])) if prefix else (0,)
    phases = coset_phases(prefix, draw(st.lists(leader, min_size=1, max_size=2)), signs)
    phases = draw(st.just(phases) | st.permutations(phases))
    last, place = phases[-1], draw(st.integers(0, len(phases[-1]) - 1))
    ends = [
        [last],
        [last[:place] + turn(last[place], draw(st.integers(1, 3))) + last[place + 1 :]],
        [last[:-1]],
        [],
        [last, prefix + draw(leader)],
    ]
    try:
        return code_of(*dict.fromkeys(phases[:-1] + draw(st.sampled_from(ends))))
    except PlhError:
        assume(False)


@st.composite
def full_banks(draw):
    """π/2-BPSK words with no structure, four or more of each length."""
    lengths = draw(st.lists(st.integers(5, 20), min_size=1, max_size=2, unique=True))
    words = [
        word
        for n in lengths
        for word in draw(st.lists(st.text("01", min_size=n, max_size=n), min_size=4, max_size=6))
    ]
    try:
        return bpsk_code(*dict.fromkeys(words))
    except PlhError:
        assume(False)
