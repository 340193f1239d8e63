"""One configuration of a core, and what the record of each kind of core must say."""

import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any, ClassVar, Self

from plh.bit_true.arithmetic import Arithmetic, ArithmeticSource
from plh.bit_true.precision import PrecisionSource
from plh.bit_true.results import Field
from plh.codes.codebook import Codebook
from plh.errors import PlhError, PlhWarning, brief, require_whole
from plh_hdl.gateware.names import check_module_name
from plh_hdl.gateware.plan import DecoderPlan, Lanes
from plh_hdl.gateware.ports import CLOCK_AND_RESET, Port, Stream
from plh_hdl.gateware.properties import Proof
from plh_hdl.stages.bank import LaneForm
from plh_hdl.stages.cosets import Cosets
from plh_hdl.stages.program import Program

KINDS: dict[str, type["CoreConfig"]] = {}
"""The record of each kind of core, by name. Each lies beside its component."""
DECODING_OPTIONS = frozenset({"alpha", "metric", "precision", "lanes", "target"})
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
    """The options of `plh verilog`. What it gives is the record of that `core`, a subclass.

    `lanes` is how many words are correlated at once, or "transform". `target` names the device
    whose form of lane to build. Neither changes a result or a port.

    An option that only one kind takes, such as `max_offset`, is refused for the others.
    """

    core: ClassVar[str] = "decoder"
    component: ClassVar[Callable[..., Any]]
    """Its Amaranth class, which names this record as its `kind`."""
    proof: ClassVar[Proof]
    own_options: ClassVar[tuple[str, ...]] = ()
    """Those that only this kind takes. Each is an attribute, whose default the class holds."""
    ignores: ClassVar[frozenset[str]] = frozenset()
    """The shared options that change nothing in it."""
    controls: ClassVar[tuple[Port, ...]] = ()
    """The ports that belong to no stream."""
    fields_port: ClassVar[str | None] = None
    """The port whose fields the headers and the layout JSON give."""
    behaviour: ClassVar[str | None] = None
    """A template that the datasheet adds to the notes."""
    has_released_order: ClassVar[bool] = False
    """The Verilog lists inputs, outputs, then the clock, for designs that connect by position."""

    def __init_subclass__(cls, core: str | None = None) -> None:
        if core:
            cls.core, KINDS[core] = core, cls

    def __init__(
        self,
        code: ArithmeticSource = "paper",
        alpha: float | None = None,
        input_bits: int | None = None,
        lanes: Lanes | None = None,
        name: str | None = None,
        core: str | None = None,
        metric: str | None = None,
        max_offset: float | None = None,
        target: str | None = None,
        dma: bool = False,
        precision: PrecisionSource | None = None,
        **options: Any,
    ) -> None:
        if (core := self.core if core is None else core) not in list(KINDS):
            raise PlhError(f"unknown core {brief(core)}; give one of {', '.join(KINDS)}")
        self.__class__ = _record_class(type(self), KINDS[core])
        self.arithmetic = Arithmetic.of(code, alpha, input_bits, metric, precision)
        self.target = _known_target(DEFAULT_TARGET if target is None else target)
        self.name = f"plh_{self.core}" if name is None else name
        check_module_name(self.name)
        if (symbols := self.code.lengths.sum()) > MAX_CODE_SYMBOLS:
            raise PlhError(
                f"the words total {symbols} symbols and a core holds {MAX_CODE_SYMBOLS}; "
                "use fewer or shorter words, or the float and fixed decoders"
            )
        if lanes is not None and lanes != "transform":
            require_whole("the number of lanes", lanes, 1, len(self.code))
        self.asked_lanes = lanes
        options |= {"max_offset": max_offset, "dma": dma}
        own = {
            key: value for key, value in options.items() if value is not None and value is not False
        }
        for option in own.keys() - self.own_options:
            raise PlhError(f"{_misplaced(option)}, so leave it out for the {self.core}")
        vars(self).update(own)
        self._given = {
            "code": self.arithmetic,
            "lanes": lanes,
            "name": name,
            "target": target,
            **own,
        }
        self.check()

    @classmethod
    def of(cls, source: "CoreConfig | ArithmeticSource") -> Self:
        """This kind of core, with the options of any other, or with a code and the defaults."""
        if isinstance(source, cls):
            return source
        if not isinstance(source, CoreConfig):
            return cls(source)
        given = dict(source._given)
        for option in (given.keys() & source.own_options) - set(cls.own_options):
            message = f"{_misplaced(option)}, and has no effect on the {cls.core}"
            warnings.warn(message, PlhWarning, stacklevel=3)
            del given[option]
        return cls(**given)

    def changed(self, **options: Any) -> Self:
        """The same core with other options. Give another arithmetic as `code`."""
        return type(self)(**self._given | options)

    def for_target(self, target: str) -> Self:
        """The same core, in the form that suits another device."""
        return self if target == self.target else self.changed(target=target)

    def check(self) -> None:
        """Refuse a code or an option that this kind cannot serve."""

    def model(self) -> Any:
        """The bit-true model that the core must equal."""
        raise NotImplementedError

    @property
    def title(self) -> str:
        raise NotImplementedError

    @cached_property
    def streams(self) -> tuple[Stream, ...]:
        """The input first, and the main output last."""
        raise NotImplementedError

    @property
    def latency(self) -> int:
        """From an input to its output, as the note on latency defines it."""
        raise NotImplementedError

    @property
    def clocks_per_header(self) -> int:
        """The least spacing of headers that never lowers the rate, if the sink is ready."""
        raise NotImplementedError

    @property
    def notes(self) -> tuple[str, ...]:
        """Its timing and behaviour in words, for the Verilog's opening comment and datasheet."""
        raise NotImplementedError

    @property
    def patience(self) -> int:
        """More clocks than a working core, with its outputs ready, ever does nothing for."""
        return 4 * (self.latency + self.clocks_per_header) + 200

    @property
    def saving_option(self) -> str | None:
        """A flag of its own that would make it much smaller, for a device that is too small."""
        return None

    @property
    def code(self) -> Codebook:
        return self.arithmetic.code

    @property
    def decodes(self) -> bool:
        return "lanes" not in self.ignores

    @property
    def has_frames(self) -> bool:
        """Whether it knows whole frames, and not words alone."""
        return "pilots" not in self.ignores

    @property
    def options(self) -> dict[str, Any]:
        """All that shapes this core but its code and name, as the command line has it."""
        precision = self.arithmetic.precision
        shared = {
            "alpha": self.arithmetic.alpha,
            "metric": self.arithmetic.metric_name,
            "input_bits": self.arithmetic.input_bits,
            "precision": not precision.is_default and str(precision),
            "pilots": self.code.pilots,
            "lanes": self.decodes and self.lanes_option,
            "target": self.target,
        }
        options = shared | {option: getattr(self, option) for option in self.own_options}
        return {
            key: value
            for key, value in options.items()
            if key not in self.ignores and value is not False
        }

    @property
    def ports(self) -> tuple[Port, ...]:
        in_streams = (port for stream in self.streams for port in stream.ports)
        return (*CLOCK_AND_RESET, *in_streams, *self.controls)

    @property
    def fields(self) -> tuple[Field, ...]:
        return next((port.fields for port in self.ports if port.name == self.fields_port), ())

    @cached_property
    def plan(self) -> DecoderPlan:
        """That of the decoder inside it."""
        return DecoderPlan(self.arithmetic, self.asked_lanes)

    @property
    def lane_form(self) -> LaneForm:
        return LANE_FORMS[self.target]

    @property
    def lanes(self) -> int:
        return self.plan.lanes

    @property
    def lanes_option(self) -> Lanes:
        return self.plan.lanes_option

    @property
    def cosets(self) -> Cosets | None:
        return self.plan.cosets

    @property
    def program(self) -> Program:
        return self.plan.program

    @property
    def accumulators(self) -> int:
        return self.plan.accumulators


def as_config(source: CoreConfig | ArithmeticSource) -> CoreConfig:
    """A code alone stands for its decoder, with every option at its default."""
    return source if isinstance(source, CoreConfig) else CoreConfig(source)


def flag(option: str) -> str:
    return "--" + option.replace("_", "-")


def _record_class(asked: type[CoreConfig], kind: type[CoreConfig]) -> type[CoreConfig]:
    """One constructor serves every kind. A user's subclass of it keeps its own methods."""
    if issubclass(kind, asked):
        return kind
    return asked if issubclass(asked, kind) else type(asked.__name__, (asked, kind), {})


def _misplaced(option: str) -> str:
    owners = [core for core, kind in KINDS.items() if option in kind.own_options]
    if not owners:
        raise PlhError(f"no core has the option {brief(option)}; see `plh verilog --help`")
    return f"{flag(option)} is for the {' and the '.join(owners)}"


def _known_target(target: str) -> str:
    if str(target).lower() not in LANE_FORMS:
        raise PlhError(f"unknown target {brief(target)}; give one of {', '.join(LANE_FORMS)}")
    return target.lower()
