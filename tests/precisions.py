"""Random legal word lengths."""

from hypothesis import strategies as st

from plh import Arithmetic, Precision
from plh.bit_true.arithmetic import sum_widths
from plh.bit_true.precision import LIMITS
from small_codes import codebooks, coset_codebooks

TABLES = ("mantissa", "square", "log_index", "log_fraction")


def width(low, high):
    return st.sampled_from([low, high]) | st.integers(low, high)


@st.composite
def arithmetics(draw, metric, codes=codebooks() | coset_codebooks()):  # noqa: B008
    code, bits = draw(codes), draw(width(3, 16))
    widths = {stage: draw(width(*LIMITS[stage])) for stage in TABLES}
    sums = sum_widths(code.max_length, bits)
    widths |= {
        "weight": draw(width(0, widths["log_fraction"])),
        "sum": draw(width(sums[0], sums[-1])),
    }
    alpha = draw(st.sampled_from([0, 0.5, 2]) | st.floats(0, 2))
    return Arithmetic(code, alpha, bits, metric, Precision(**widths))
