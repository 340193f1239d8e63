"""One configuration of a core, and the decoder's timing that follows from it."""

from bisect import bisect_left
from functools import cached_property

from plh.bit_true.arithmetic import Arithmetic
from plh.codes.builtin import CodeSource
from plh.codes.codebook import Codebook
from plh.codes.standard import SHORTEST_FRAME
from plh.errors import PlhError, brief, require_whole
from plh_hdl.gateware.names import check_module_name
from plh_hdl.stages.correlator import correlator_latency
from plh_hdl.stages.packing import pack
from plh_hdl.stages.program import Program
from plh_hdl.stages.scorer import scorer_latency
from plh_hdl.stages.selector import Selector
from plh_hdl.stages.sequencer import Sequencer

CORES = ("decoder", "encoder", "deframer")
ALL_LANES_UP_TO = 64
MAX_CODE_SYMBOLS = 1 << 18


class CoreConfig:
    """`lanes` is how many words are correlated at once. It never changes a result."""

    def __init__(
        self,
        code: CodeSource = "paper",
        alpha: float | None = None,
        input_bits: int = 8,
        lanes: int | None = None,
        name: str | None = None,
        core: str = "decoder",
    ) -> None:
        self.arithmetic = Arithmetic(code, alpha, input_bits)
        if core not in CORES:
            raise PlhError(f"unknown core {brief(core)}; give one of {', '.join(CORES)}")
        self.core = core
        self.name = f"plh_{core}" if name is None else name
        check_module_name(self.name)
        if (symbols := self.code.lengths.sum()) > MAX_CODE_SYMBOLS:
            raise PlhError(
                f"the words total {symbols} symbols and a core holds {MAX_CODE_SYMBOLS}; "
                "use fewer or shorter words, or the float and fixed decoders"
            )
        if core == "deframer":
            _check_frames_fill_a_window(self.code)
        if lanes is not None:
            require_whole("the number of lanes", lanes, 1, len(self.code))
        self.lanes = self._default_lanes() if lanes is None else int(lanes)

    @property
    def code(self) -> Codebook:
        return self.arithmetic.code

    @cached_property
    def program(self) -> Program:
        return self._program(self.lanes)

    @property
    def accumulators(self) -> int:
        """The lanes that are built: fewer than `lanes` where words share one."""
        return sum(self.program.packing.bank_lanes)

    @property
    def latency(self) -> int:
        """Clocks from the edge that takes a window's last symbol to the first with `tvalid`."""
        return self._latency(self.program)

    @property
    def clocks_per_header(self) -> int:
        """The least spacing of windows that never lowers `s_axis_tready`, if the sink is ready."""
        # A window needs the result before last to be gone, which limits only very small codes.
        round_trip = self.code.max_length + self.latency
        return max(self.program.steps, -(-round_trip // 2))

    def _program(self, lanes: int) -> Program:
        # The selector fetches the winner's sum from a RAM that the next window overwrites.
        earliest_word = scorer_latency(self.arithmetic) + Selector.latency - 1
        return Program(pack(self.code, lanes, earliest_word), self.code.max_length)

    def _latency(self, program: Program) -> int:
        stages = Sequencer.latency + correlator_latency(program) + scorer_latency(self.arithmetic)
        return program.packing.last_read - (program.window - 1) + stages + Selector.latency

    def _default_lanes(self) -> int:
        def clocks(lanes: int) -> int:
            return self.code.max_length + self._latency(self._program(lanes))

        words = len(self.code)
        if words <= ALL_LANES_UP_TO:
            return words
        # Sums leave one a clock, so thousands of words miss the frame on any number of lanes.
        fastest = clocks(words)
        limit = SHORTEST_FRAME if fastest <= SHORTEST_FRAME else 2 * fastest
        return 1 + bisect_left(range(1, words), True, key=lambda lanes: clocks(lanes) <= limit)


def _check_frames_fill_a_window(code: Codebook) -> None:
    for word in code.words:
        frame = len(code.preamble) + word.length + (word.payload_symbols or 0)
        if word.payload_symbols is not None and frame < code.max_length:
            raise PlhError(
                f"word {word.id}'s frame has {frame} symbols, so the next would abandon its "
                f"window of {code.max_length}; raise its payload_symbols"
            )
