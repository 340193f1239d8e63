"""I,Q text as people save it is read rightly, or refused with the reason."""

import numpy as np
import pytest

from plh.errors import PlhError, PlhWarning
from plh_sim.recordings import TextOptions, open_recording
from sim.recordings.signals import read_back

WHOLE = np.random.default_rng(1).integers(-128, 128, (60, 2))
WHOLE[:4] = [[-86, -69], [0, 5], [7, 0], [0, 0]]
SAMPLES = WHOLE @ [1, 1j]
WORDS = WHOLE.astype("<i2").view("<u4").ravel()
"""I in the low 16 bits, and Q in the high 16."""

pytestmark = pytest.mark.filterwarnings("error::plh.errors.PlhWarning")


def lines(pattern, head="", scale=1, values=WHOLE):
    """`u` and `v` are I and Q as bytes in two's complement."""
    rows = (
        pattern.format(n=n, i=i * scale, q=q * scale, u=i & 255, v=q & 255)
        for n, (i, q) in enumerate(values.tolist())
    )
    return head + "\n".join(rows) + "\n"


@pytest.fixture
def read(tmp_path):
    def call(text, **options):
        path = tmp_path / "capture.csv"
        path.write_bytes(text.encode() if isinstance(text, str) else text)
        return read_back(open_recording(path, text=TextOptions(**options)))

    return call


def commas(text):
    return text.replace(".", ",")


def words(pattern, head="", values=WORDS):
    return head + "".join(pattern.format(word) + "\n" for word in values.tolist())


def bit_columns(name, order=range(7, -1, -1)):
    names = [name.format(part, bit) for part in "iq" for bit in order]
    rows = ([value >> bit & 1 for value in pair for bit in order] for pair in WHOLE.tolist())
    return "".join(",".join(map(str, row)) + "\n" for row in [names, *rows])


PLAIN = lines("{i},{q}", "I,Q\n")
ILA = "Sample in Buffer,Sample in Window,TRIGGER,top/rx_i[7:0],top/rx_q[7:0]\n"
ILA_RADIX = ILA + "Radix - UNSIGNED,UNSIGNED,UNSIGNED,{0},{0}\n"
READABLE = {
    "bare": lines("{i},{q}"),
    "named": PLAIN,
    "blanks after commas": lines("{i}, {q}"),
    "padded": lines("{i:6},{q:6}"),
    "trailing comma": lines("{i},{q},", "I,Q,\n"),
    "quoted": lines('"{i}","{q}"', '"I","Q"\n'),
    "tabs": lines("{i}\t{q}", "real\timag\n"),
    "blanks": lines("{i} {q}"),
    "bars": lines("{i} | {q}"),
    "plus signs": lines("{i:+},{q:+}"),
    "typographic minus": PLAIN.replace("-", "−"),
    "Q first": lines("{q},{i}", "Q,I\n"),
    "an index": lines("{n},{i},{q}", "Sample,In-phase,Quadrature\n"),
    "pandas' index": lines("{n},{i},{q}", ",I,Q\n"),
    "units": lines("{n}e-6,{i},{q}", "Time (s),I (V),Q (V)\n"),
    "a row of units": lines("{n},{i},{q}", "Time,I,Q\ns,V,V\n"),
    "title and empty rows": "Capture 7\n,\n\n" + PLAIN.replace("\n", "\n\n", 9) + ",\n",
    "dated title": "2026-03-01 12:00 roof dish\n" + PLAIN,
    "Excel's sep": "sep=;\n" + PLAIN.replace(",", ";"),
    "comments": "% made by MATLAB\n# I,Q\n" + lines("{i},{q}") + "// end\n",
    "CRLF": PLAIN.replace("\n", "\r\n"),
    "CR": PLAIN.replace("\n", "\r"),
    "no last newline": PLAIN.rstrip(),
    "BOM": PLAIN.encode("utf-8-sig"),
    "UTF-16": PLAIN.encode("utf-16"),
    "UTF-16 unmarked": PLAIN.encode("utf-16-be"),
    "code page": ("Größe in µV\n" + PLAIN).encode("cp1252"),
    "MATLAB save": lines("  {i: .7e}  {q: .7e}"),
    "MATLAB writematrix": lines("{i}{q:+}i"),
    "MATLAB display": lines("  {i:.4f} {q:+.4f}i").replace(" +", " + ").replace("0 -", "0 - "),
    "MATLAB row": lines("{i}{q:+}i").strip().replace("\n", ","),
    "plus a negative": lines("{i:.6f} + {q:.6f}i"),
    "minus a negative": lines("{i:.2e} - {q:.2e}j", values=WHOLE * [1, -1]),
    "a blank before the sign": lines("{i} {q:+}i"),
    "an index and plus a negative": lines("{n}, {i} + {q}i"),
    "times i": lines("{i} + {q}*I"),
    "j first": lines("{i} + j{q}"),
    "j times": lines("{i}+j*{q}"),
    "Julia": lines("{i} + {q}im"),
    "a column for each bit": bit_columns("top/rx_{}[{}]"),
    "bits with units": bit_columns("{}_{}").replace("\n", "\n" + "V," * 16 + "\n", 1),
    "bits from the lowest": bit_columns("{}{}", range(8)),
    "two rows": "\n".join(",".join(map(str, row)) for row in WHOLE.T),
    "NumPy complex": lines(" ({i:.3e}{q:+.3e}j)"),
    "brackets": lines("({i}, {q})"),
    "semicolons and decimal commas": commas(lines("{i:.2f};{q:.2f}", "I;Q\n")),
    "tabs and decimal commas": commas(lines("{i:.2f}\t{q:.2f}")),
    "blanks and decimal commas": commas(lines("{i:.2e} {q:.2e}")),
    "quoted decimal commas": commas(lines('"{i:.2f}","{q:.2f}"')),
    "ILA signed": lines("{n},{n},0,{i},{q}", ILA_RADIX.format("SIGNED")),
    "ILA unsigned": lines("{n},{n},0,{u},{v}", ILA_RADIX.format("UNSIGNED")),
    "ILA hex": lines("{n},{n},0,{u:02x},{v:02x}", ILA_RADIX.format("HEX")),
    "ILA binary": lines("{n},{n},0,{u:08b},{v:08b}", ILA_RADIX.format("BINARY")),
}


@pytest.mark.parametrize("form", READABLE)
def test_read_with_no_option(read, form):
    assert read(READABLE[form]).tolist() == SAMPLES.tolist()


@pytest.mark.parametrize(
    ("text", "options"),
    [
        (lines("{n},{q},9,{i}"), {"columns": "4,2"}),
        (lines("{n},{i},{q}", "t,top/a[7:0],top/b[7:0]\n"), {"columns": "A, b"}),
        (lines("{u:02X} {v:02X}"), {"numbers": "hex8"}),
        (lines("0x{u:02x},8'h{v:02x}"), {"numbers": "hex8"}),
        (lines("{u:o},{v:o}"), {"numbers": "octal8"}),
        (lines("{u},{v}"), {"numbers": "unsigned8"}),
        (lines("{v:02x}{u:02x}"), {"numbers": "hex16", "columns": "1"}),
        (lines("1,{i},{q}\n0,9,9", "tvalid,i,q\n"), {"valid": "tvalid"}),
        (lines("0,1,9,9\n1,1,{i},{q}\n1,0,9,9", "v,r,i,q\n"), {"valid": ["v", "r"]}),
        (lines("0,1,9,9\n1,1,{i},{q}\n1,0,9,9", "v,r,i,q\n"), {"valid": "1,2"}),
        (lines("1,{i},{q}\n0,X,X", "v,i,q\n" + "x,x,x\n" * 500), {"valid": "v"}),
        (lines("{i},{q}", "x1,x2\n"), {"columns": "x1,x2"}),
        (bit_columns("{}d[{}]"), {"columns": "id,qd"}),
        (words("0,{}", "t,d[31:0]\nRadix - HEX,SIGNED\n", WORDS.view("<i4")), {"columns": "d"}),
        (words("0,{:08x}", "t,d[31:0]\nRadix - HEX,HEX\n"), {"columns": "d"}),
    ],
    ids=lambda value: "" if isinstance(value, str) else str(value),
)
def test_read_with_options(read, text, options):
    assert read(text, **options).tolist() == SAMPLES.tolist()


@pytest.mark.parametrize(
    ("text", "options", "numbers"),
    [
        (words("{:08x}"), {}, "hex32"),
        (words("0x{:X}"), {}, "hex32"),
        (words("{:08x}"), {"numbers": "hex16", "columns": "1"}, "hex32"),
        (words("{:08x}"), {"numbers": "hex64"}, "hex32"),
        (words("1,0,{:08x}", "t,v,tdata\n"), {"columns": "3"}, "hex32"),
        (words("{:032b}"), {}, "binary32"),
        (words("{}"), {}, "unsigned32"),
        (words("{}", values=WORDS.view("<i4")), {}, "signed32"),
        (words("{}", values=WORDS.view("<i4")), {"numbers": "unsigned32"}, "signed32"),
        (lines("{v:02x}{u:02x}"), {}, "hex16"),
        (lines("{i:04x} {q:04x}", values=WHOLE & 0xFFFF), {"numbers": "hex8"}, "hex16"),
        (lines("{i} {q}", values=WHOLE & 0xFFF), {}, "unsigned12"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_the_advice_on_numbers_gives_the_right_samples(read, text, options, numbers):
    with pytest.raises(PlhError, match=f"--numbers(, such as)? {numbers}"):
        read(text, **options)
    assert read(text, **{**options, "numbers": numbers}).tolist() == SAMPLES.tolist()


WARNED = {
    "rows of X": (lines("{i} {q}", "x x\n" * 3), {}, "first 3 row.*unknown bits"),
    "timed rows of U": (lines("{n},{i},{q}", "t,i,q\n" + "0,U,U\n" * 900), {}, "first 900 row"),
    "words of X": (words("{:08x}", "tdata\nxxxxxxxx\n00Zzxxxx\n"), {"numbers": "hex32"}, "first 2"),
    "cut in a row": (PLAIN + "5", {}, "line 62 ends in the middle"),
    "cut in a number": (PLAIN + "5,-", {}, "line 62 ends in the middle"),
}


@pytest.mark.parametrize("form", WARNED)
def test_read_with_a_warning(read, form):
    text, options, reason = WARNED[form]
    with pytest.warns(PlhWarning, match=reason):
        assert read(text, **options).tolist() == SAMPLES.tolist()


def test_a_handshake_that_was_not_named_is_pointed_out(read):
    with pytest.warns(PlhWarning, match="'tready' is 0.*add --valid 2"):
        read(lines("1,0,{i},{q}\n1,1,{i},{q}", "tvalid,tready,i,q\n"), valid="tvalid")


def test_offset_binary_is_centred(read):
    samples = read(lines("{i},{q}", values=WHOLE + 128), numbers="offset8")
    assert samples.tolist() == (SAMPLES + 0.5 + 0.5j).tolist()


def test_a_file_of_many_blocks(read):
    values = np.tile(WHOLE, (600, 1))
    assert (read(lines("{i},{q}", scale=0.25, values=values)) == values @ [0.25, 0.25j]).all()


REFUSED = {
    "empty": ("", {}, "no rows of numbers"),
    "words": ("I,Q\nnone,here\n", {}, "no rows of numbers"),
    "one column": (lines("{i}"), {}, "one number to a line"),
    "time and one signal": (lines("{n},{i}"), {}, "give --columns"),
    "unnamed columns": (lines("{i},{q},{i}"), {}, "give --columns"),
    "bit patterns": (lines("{u},{v}"), {}, "give --numbers"),
    "hex": (lines("{n},{n},0,{u:02x},{v:02x}", ILA), {}, "line 2.*--numbers hex8"),
    "bare hex": (lines("{u:02x},{v:02x}"), {}, "--numbers hex8"),
    "too wide": (lines("{u:x},{v:x}"), {"numbers": "hex6"}, "line 1.*hex of 6 bits"),
    "short row": (PLAIN + "5\n", {}, "line 62 has 1 value"),
    "short first row": ("5\n" + lines("{i},{q}"), {}, "line 1 has 1 value"),
    "missing cell": (PLAIN + ",5\n", {}, "line 62"),
    "unknown bits": (PLAIN + "x,5\n", {}, "line 62: 'x' has unknown bits"),
    "nothing but X": ("i,q\n" + "xx,xx\n" * 50, {}, "every row holds unknown bits"),
    "X while valid": (lines("{i},{q},1", "i,q,v\nx,x,1\n"), {"valid": "v"}, "line 2.*unknown"),
    "unnamed bits": (bit_columns("{}{}").partition("\n")[2], {}, "a column for each bit"),
    "a missing bit": (bit_columns("{}{}").replace("q0", "valid", 1), {}, "differ in width"),
    "an empty bit": (
        bit_columns("{}{}").replace("\n1,", "\n,", 1),
        {},
        "line 2: '..0101010' is not",
    ),
    "Q alone ends in i": (lines("{i},{q}i"), {}, "only imaginary parts"),
    "spreadsheet error": (PLAIN + "#N/A,5\n", {}, "line 62: '#N/A'"),
    "first row in error": (lines("{i},{q}", "I,Q\n#DIV/0!,#REF!\n"), {}, "line 2: '#DIV/0!'"),
    "accountants' minus": (PLAIN + "(3),5\n", {}, "line 62: '.3.'"),
    "NaN": (PLAIN + "NaN,5\n", {}, "sample 60 is NaN"),
    "overflow": (PLAIN + "1e300,5\n", {}, "sample 60 is NaN or infinite"),
    "thousands": (lines("{i:,};{q:,}", scale=20), {}, "thousands separator"),
    "no such column": (PLAIN, {"columns": "I,X"}, "0 columns are named 'x'"),
    "one column twice": (PLAIN, {"columns": "1,I"}, "give two"),
    "bad spelling": (PLAIN, {"numbers": "hex"}, "such as hex12"),
    "bad valid": (lines("{i},{q},2", "i,q,v\n"), {"valid": "v"}, "line 2.*0s and 1s"),
    "binary file": (np.random.default_rng(1).bytes(5000), {}, "capture.csv"),
}


@pytest.mark.parametrize("fault", REFUSED)
def test_refused_with_the_reason(read, fault):
    text, options, reason = REFUSED[fault]
    with pytest.raises(PlhError, match=reason):
        read(text, **options)
