import numpy as np

from plh import Arithmetic, FixedDecoder
from plh.bit_true.framing import deframe, encode, whole_windows
from small_codes import code_of

CODE = code_of("01230321", "0022", "020202", payloads=[3, 6, None])


def marks_at(length, *places):
    return np.isin(np.arange(length), places)


def test_a_window_is_whole_unless_a_mark_or_the_end_cuts_it():
    assert whole_windows(marks_at(20, 1, 5, 8, 12, 17), 4).tolist() == [1, 8, 12]


def test_the_encoder_sends_the_symbols_of_the_codebook():
    first, second = encode(Arithmetic(CODE), [2, 99, 1])
    for samples, word in ((first, CODE.word(2)), (second, CODE.word(1))):
        np.testing.assert_allclose(samples @ [1, 1j], word.symbols * 32 * np.sqrt(2))


def test_a_payload_runs_from_the_true_end_of_the_header_to_its_length_or_the_next_mark():
    decoder = FixedDecoder(CODE)
    pieces, starts = [], [0]
    for word_id, count in ((2, 9), (1, 2), (3, 5), (1, 3)):
        [header] = encode(decoder.arithmetic, [word_id])
        pieces += [header, np.column_stack([np.arange(count) + 1, np.zeros(count, int)])]
        starts.append(starts[-1] + len(header) + count)
    payloads = deframe(decoder, np.concatenate(pieces), marks_at(starts[-1], *starts))
    assert [(p.result["id"], p.samples[:, 0].tolist(), p.complete) for p in payloads] == [
        (2, [1, 2, 3, 4, 5, 6], True),
        (1, [1, 2], False),
        (3, [1, 2, 3, 4, 5], False),
        (1, [1, 2, 3], True),
    ]
