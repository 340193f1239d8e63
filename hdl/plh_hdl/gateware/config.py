"""One configuration of a core, and the decoder's timing that follows from it."""

from bisect import bisect_left
from copy import copy
from functools import cached_property
from typing import Literal

from plh.bit_true.arithmetic import Arithmetic, ArithmeticSource
from plh.bit_true.results import result_bits
from plh.codes.builtin import CodeSource
from plh.codes.codebook import Codebook
from plh.codes.standard import SHORTEST_FRAME
from plh.errors import PlhError, brief, require_whole
from plh.receiver.parameters import DEFAULT_MAX_OFFSET, SEARCH_BITS, ReceiverParameters
from plh_hdl.gateware.names import check_module_name
from plh_hdl.receiver.timing import decoder_budget
from plh_hdl.stages.bank import LaneForm
from plh_hdl.stages.correlator import correlator_latency
from plh_hdl.stages.cosets import Cosets, find_cosets
from plh_hdl.stages.packing import pack
from plh_hdl.stages.program import Program
from plh_hdl.stages.scorer import scorer_latency
from plh_hdl.stages.selector import Selector
from plh_hdl.stages.sequencer import Sequencer
from plh_hdl.stages.transform import Transform

CORES = ("decoder", "encoder", "deframer", "receiver")
ALL_LANES_UP_TO = 64
MAX_CODE_SYMBOLS = 1 << 18
DEFAULT_TARGET = "ice40-hx8k"
LANE_FORMS: dict[str, LaneForm] = {
    "ice40-hx8k": "invert after",
    "ice40-up5k": "invert after",
    "ecp5": "gate",
    "gowin": "invert after",
    "xilinx7": "invert before",
    "cyclonev": "gate",
}


class CoreConfig:
    """`lanes` is how many words are correlated at once. It never changes a result.

    With `lanes="transform"` a Hadamard transform takes the lanes' place. `cosets` then describes
    it, and `lanes` is 1. That is the default wherever it is both quicker and the better buy.

    `target` names the device whose form of lane to build. Every form is portable Verilog, with the
    same results, ports and latency.

    With `dma` the decoder's results are padded to a power of two, and each carries `tlast`.

    `max_offset` is the receiver's carrier range in cycles a symbol, and `inner_decoder` describes
    the decoder inside it.
    """

    def __init__(
        self,
        code: ArithmeticSource = "paper",
        alpha: float | None = None,
        input_bits: int | None = None,
        lanes: int | Literal["transform"] | None = None,
        name: str | None = None,
        core: str = "decoder",
        metric: str | None = None,
        max_offset: float | None = None,
        target: str | None = None,
        dma: bool = False,
    ) -> None:
        self.arithmetic = Arithmetic.of(code, alpha, input_bits, metric)
        if core not in CORES:
            raise PlhError(f"unknown core {brief(core)}; give one of {', '.join(CORES)}")
        self.core = core
        self.lanes: int
        self.cosets: Cosets | None
        self.target = _known_target(DEFAULT_TARGET if target is None else target)
        if dma and core != "decoder":
            raise PlhError(f"--dma is for the decoder's results, so leave it out for the {core}")
        self.dma = dma
        self.name = f"plh_{core}" if name is None else name
        check_module_name(self.name)
        if (symbols := self.code.lengths.sum()) > MAX_CODE_SYMBOLS:
            raise PlhError(
                f"the words total {symbols} symbols and a core holds {MAX_CODE_SYMBOLS}; "
                "use fewer or shorter words, or the float and fixed decoders"
            )
        if core == "deframer":
            _check_frames_fill_a_window(self.code)
        self.max_offset = DEFAULT_MAX_OFFSET if max_offset is None else max_offset
        if core == "receiver":
            self.inner_decoder = self._decoder_for_receiver(lanes)
            self.lanes, self.cosets = self.inner_decoder.lanes, self.inner_decoder.cosets
        elif max_offset is not None:
            raise PlhError(f"the {core} finds no carrier, so leave out --max-offset")
        else:
            self.lanes, self.cosets = self._choose_correlator(lanes)

    @property
    def code(self) -> Codebook:
        return self.arithmetic.code

    @property
    def result_bits(self) -> int:
        """The width of the decoder's `m_axis_tdata`."""
        bits = result_bits(self.arithmetic)
        return 1 << (bits - 1).bit_length() if self.dma else bits

    @property
    def lane_form(self) -> LaneForm:
        return LANE_FORMS[self.target]

    def for_target(self, target: str) -> "CoreConfig":
        """The same core, in the form that suits another device."""
        other = copy(self)
        other.target = _known_target(target)
        if self.core == "receiver":
            other.inner_decoder = self.inner_decoder.for_target(target)
        return other

    @cached_property
    def receiver(self) -> ReceiverParameters:
        """The receiver's tables and schedule. Refuses a code whose frames cannot be found."""
        ports = self.arithmetic
        return ReceiverParameters(
            self.code, ports.alpha, ports.input_bits, ports.metric_name, self.max_offset
        )

    @cached_property
    def program(self) -> Program:
        return self._program(self.lanes)

    @property
    def schedule(self) -> Program | Cosets:
        """When each word's sum is ready, from the lanes or from the transform."""
        return self.cosets or self.program

    @property
    def lanes_option(self) -> int | Literal["transform"]:
        """What to give as `lanes` to get this core again."""
        return "transform" if self.cosets else self.lanes

    @property
    def accumulators(self) -> int:
        """The lanes that are built: fewer than `lanes` where words share one."""
        return sum(self.program.packing.bank_lanes)

    @property
    def latency(self) -> int:
        """Clocks from the edge that takes a window's last symbol to the first with `tvalid`."""
        return self._latency(self.schedule)

    @property
    def clocks_per_header(self) -> int:
        """The least spacing of windows that never lowers `s_axis_tready`, if the sink is ready."""
        # A window needs the result before last to be gone, which limits only very small codes.
        round_trip = self.code.max_length + self.latency
        return max(self.schedule.steps, -(-round_trip // 2))

    @property
    def _earliest_word(self) -> int:
        # The selector fetches the winner's sum from a RAM that the next window overwrites.
        return scorer_latency(self.arithmetic) + Selector.latency - 1

    def _program(self, lanes: int) -> Program:
        return Program(pack(self.code, lanes, self._earliest_word), self.code.max_length)

    def _latency(self, schedule: Program | Cosets) -> int:
        summing = summing_latency(schedule)
        stages = Sequencer.latency + summing + scorer_latency(self.arithmetic) + Selector.latency
        return schedule.last_read - (self.code.max_length - 1) + stages

    def _choose_correlator(
        self, lanes: int | Literal["transform"] | None
    ) -> tuple[int, Cosets | None]:
        if lanes is not None and lanes != "transform":
            require_whole("the number of lanes", lanes, 1, len(self.code))
            return int(lanes), None
        cosets = find_cosets(self.code, self._earliest_word)
        if lanes is None:
            lanes = self._default_lanes()
            program = self._program(lanes)
            if cosets.steps >= program.steps or cosets.cost >= program.packing.cost:
                return lanes, None
        return 1, cosets

    def _decoder_for_receiver(self, lanes: int | Literal["transform"] | None) -> "CoreConfig":
        """By default the smallest that ends each job in the time that the schedule gives it."""
        search, budget = self.receiver.search_arithmetic, decoder_budget(self.receiver)

        def decoder(lanes: int | Literal["transform"] | None) -> CoreConfig:
            return CoreConfig(
                self.code,
                search.alpha,
                SEARCH_BITS,
                lanes,
                metric=search.metric_name,
                target=self.target,
            )

        usual = decoder(lanes)
        if lanes is not None or (usual.cosets and usual.latency <= budget):
            return usual
        choices = range(1, len(self.code) + 1)
        fewest = bisect_left(choices, True, key=lambda n: decoder(n).latency <= budget)
        return decoder(choices[fewest]) if fewest < len(choices) else usual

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


def summing_latency(schedule: Program | Cosets) -> int:
    """Clocks from a step to the sum that it completes."""
    return Transform.latency if isinstance(schedule, Cosets) else correlator_latency(schedule)


def as_config(config: CoreConfig | CodeSource, core: str) -> CoreConfig:
    """A component takes a configuration, or a code for which every option has its default."""
    return config if isinstance(config, CoreConfig) else CoreConfig(config, core=core)


def _known_target(target: str) -> str:
    if str(target).lower() not in LANE_FORMS:
        raise PlhError(f"unknown target {brief(target)}; give one of {', '.join(LANE_FORMS)}")
    return target.lower()


def _check_frames_fill_a_window(code: Codebook) -> None:
    for word in code.words:
        frame = len(code.preamble) + word.length + (word.payload_symbols or 0)
        if word.payload_symbols is not None and frame < code.max_length:
            raise PlhError(
                f"word {word.id}'s frame has {frame} symbols, so the next would abandon its "
                f"window of {code.max_length}; raise its payload_symbols"
            )
