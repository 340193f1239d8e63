"""The model's tracker as a program for the processor, so that the method is written only once.

It takes a subset of Python: whole numbers, assignment, `if`, `while`, comparisons, `+`, `-`, `&`,
`>>` by a constant, `abs`, `min`, `max`, look-ups in constant tuples, and the functions of
`plh.carrier.words`. Calls are expanded in place. What is constant is worked out here.
"""

import ast
import inspect
import textwrap
from collections.abc import Callable
from functools import cache
from typing import Any

from plh.carrier import words
from plh.carrier.design import Design
from plh.carrier.events import HEADER, Corrections, Event
from plh.carrier.tracker import Tracker
from plh_hdl.carrier.program import LONG_SHIFT, Instruction, Label, Op, Program
from plh_hdl.carrier.scope import Cell, Computed, Port, Scope, State, is_live

WAITING, DONE = "waiting", "done"
"""An input that says an event is there, and an output that passes on to the next."""

Return = Callable[[ast.expr], None]
_OPERATORS = {ast.Add: Op.ADD, ast.Sub: Op.SUBTRACT, ast.BitAnd: Op.AND}
_PRODUCTS: dict[object, Op] = {words.times: Op.TIMES, words.scale: Op.SCALE}
_OPPOSITES = {Op.JUMP_IF_NEGATIVE: Op.JUMP_UNLESS_NEGATIVE, Op.JUMP_IF_ZERO: Op.JUMP_UNLESS_ZERO}


@cache
def tracker_program(design: Design) -> Program:
    return compile_loop(Tracker(design, Corrections()).take)


def compile_loop(take: Callable[[Event], None]) -> Program:
    """A program that sets the state as the objects hold it now, and calls `take` for each event."""
    program = Program()
    state = State(program)
    compiler = _Compiler(Scope(state, {}, {"take": take, "event": Event(HEADER)}))
    start = program.mark_loop()
    compiler.use_port(Port(WAITING, is_output=False))
    program.add(Op.JUMP_IF_ZERO, start)
    compiler.statements(ast.parse("take(event)").body)
    compiler.use_port(Port(DONE, is_output=True))
    program.add(Op.JUMP, start)
    for address, value in state.first_values.items():
        program.lines[:0] = [
            Instruction(Op.LOAD, program.table(value)),
            Instruction(Op.STORE, address),
        ]
    return program


class _Compiler:
    """For one call. An expression leaves its value in the accumulator."""

    def __init__(self, scope: Scope, on_return: Return | None = None) -> None:
        self._scope = scope
        self._program = scope.state.program
        self._on_return = on_return or self._evaluate
        self._end = Label()

    def statements(self, body: list[ast.stmt]) -> None:
        for node in body:
            self._statement(node)

    def use_port(self, port: Port) -> None:
        names = self._program.outputs if port.is_output else self._program.inputs
        if port.name not in names:
            names.append(port.name)
        self._program.add(Op.OUTPUT if port.is_output else Op.INPUT, names.index(port.name))

    def _statement(self, node: ast.stmt) -> None:
        program = self._program
        match node:
            case ast.Expr(ast.Constant()):
                pass
            case ast.Expr(value):
                self._evaluate(value)
            case ast.Assign([ast.Name(name)], value) if _is_object(self._scope.meaning(value)):
                self._scope.names[name] = self._scope.meaning(value)
            case ast.Assign(targets, value):
                self._evaluate(value)
                for target in targets:
                    self._store(target)
            case ast.AugAssign(target, operator, value):
                self._compute(ast.BinOp(target, operator, value))
                self._store(target)
            case ast.If(test, body, orelse):
                self._choose(test, lambda: self.statements(body), lambda: self.statements(orelse))
            case ast.While(test, body, []):
                again, after = program.mark_loop(), Label()
                self._branch(test, False, after)
                self.statements(body)
                program.add(Op.JUMP, again)
                program.mark(after)
            case ast.Return(value):
                if value:
                    self._on_return(value)
                program.add(Op.JUMP, self._end)
            case _:
                raise _unsupported(node)

    def _store(self, target: ast.expr) -> None:
        if isinstance(target, ast.Name) and target.id not in self._scope.names:
            self._scope.names[target.id] = Cell(self._program.variable())
        match self._scope.meaning(target):
            case Cell(address):
                self._program.add(Op.STORE, address)
            case Port(is_output=True) as port:
                self.use_port(port)
            case _:
                raise _unsupported(target)

    def _choose(self, test: ast.expr, then: Callable[[], None], other: Callable[[], None]) -> None:
        if not is_live(known := self._scope.meaning(test)):
            return then() if known else other()
        otherwise, after = Label(), Label()
        self._branch(test, False, otherwise)
        then()
        self._program.add(Op.JUMP, after)
        self._program.mark(otherwise)
        other()
        self._program.mark(after)

    def _branch(self, test: ast.expr, when: bool, target: Label) -> None:
        """Jumps if the test's truth is `when`."""
        if not is_live(known := self._scope.meaning(test)):
            return self._program.add(Op.JUMP, target) if bool(known) == when else None
        match test:
            case ast.UnaryOp(ast.Not(), operand):
                return self._branch(operand, not when, target)
            case ast.BoolOp(operator, [*firsts, last]):
                decides, after = isinstance(operator, ast.Or), Label()
                for part in firsts:
                    self._branch(part, decides, target if decides == when else after)
                self._branch(last, when, target)
                return self._program.mark(after)
            case ast.Call(function) if inspect.ismethod(self._scope.meaning(function)):
                return self._expand(test, (when, target))
            case ast.Compare(left, [relation], [right]):
                if isinstance(relation, ast.Gt | ast.LtE):
                    left, right = right, left
                self._combine(Op.SUBTRACT, left, right)
                is_equality = isinstance(relation, ast.Eq | ast.NotEq)
                jump = Op.JUMP_IF_ZERO if is_equality else Op.JUMP_IF_NEGATIVE
                when ^= isinstance(relation, ast.NotEq | ast.GtE | ast.LtE)
            case _:
                self._evaluate(test)
                jump, when = Op.JUMP_IF_ZERO, not when
        self._program.add(jump if when else _OPPOSITES[jump], target)

    def _evaluate(self, node: ast.expr) -> None:
        meaning = self._scope.meaning(node)
        if meaning is Computed:
            self._compute(node)
        elif isinstance(meaning, Port) and not meaning.is_output:
            self.use_port(meaning)
        else:
            self._program.add(Op.LOAD, self._operand(node))

    def _compute(self, node: ast.expr) -> None:
        program, meaning = self._program, self._scope.meaning
        match node:
            case ast.BinOp(left, ast.RShift(), right) if not is_live(meaning(right)):
                self._evaluate(left)
                longs, halves = divmod(meaning(right), LONG_SHIFT)
                for op in [Op.SHIFT] * longs + [Op.HALVE] * halves:
                    program.add(op)
            case ast.BinOp(left, operator, right) if type(operator) in _OPERATORS:
                self._combine(_OPERATORS[type(operator)], left, right)
            case ast.UnaryOp(ast.USub(), operand):
                self._combine(Op.SUBTRACT, _ZERO, operand)
            case ast.IfExp(test, then, other):
                self._choose(test, lambda: self._evaluate(then), lambda: self._evaluate(other))
            case ast.Subscript(table, index):
                self._evaluate(index)
                program.add(Op.ADD, program.table(program.table(*meaning(table))))
                program.add(Op.LOOK_UP)
            case ast.Call(function, [value]) if meaning(function) is words.wrap:
                self._evaluate(value)
            case ast.Call(function, [value]) if meaning(function) is abs:
                address, after = self._operand(value), Label()
                program.add(Op.LOAD, address)
                program.add(Op.JUMP_UNLESS_NEGATIVE, after)
                program.add(Op.LOAD, program.table(0))
                program.add(Op.SUBTRACT, address)
                program.mark(after)
            case ast.Call(function, [left, right]) if meaning(function) in (min, max):
                clear = (
                    Op.CLEAR_IF_NEGATIVE if meaning(function) is max else Op.CLEAR_UNLESS_NEGATIVE
                )
                address = self._combine(Op.SUBTRACT, left, right)
                program.add(clear)
                self._apply(Op.ADD, address)
            case ast.Call(function, [left, right]) if meaning(function) in _PRODUCTS:
                self._combine(_PRODUCTS[meaning(function)], left, right)
            case ast.Call(_, _, []):
                self._expand(node)
            case _:
                raise _unsupported(node)

    def _combine(self, op: Op, left: ast.expr, right: ast.expr) -> int:
        """Gives the operand's address. Neither side may change what the other reads."""
        if op != Op.SUBTRACT and self._is_stored(left) and not self._is_stored(right):
            left, right = right, left
        address = self._operand(right)
        self._evaluate(left)
        self._apply(op, address)
        return address

    def _apply(self, op: Op, address: int) -> None:
        if op not in (Op.ADD, Op.SUBTRACT) or address != self._program.table(0):
            self._program.add(op, address)

    def _is_stored(self, node: ast.expr) -> bool:
        return isinstance(self._scope.meaning(node), Cell | int)

    def _operand(self, node: ast.expr) -> int:
        """The address at which the value is, once it has been worked out."""
        meaning = self._scope.meaning(node)
        if isinstance(meaning, Cell | int):
            return meaning.address if isinstance(meaning, Cell) else self._program.table(meaning)
        if meaning is not Computed and not (isinstance(meaning, Port) and not meaning.is_output):
            raise _unsupported(node)
        return self._copy(node).address

    def _copy(self, node: ast.expr) -> Cell:
        self._evaluate(node)
        self._program.add(Op.STORE, address := self._program.variable())
        return Cell(address)

    def _expand(self, call: ast.Call, branch: tuple[bool, Label] | None = None) -> None:
        function = self._scope.meaning(call.func)
        owner, plain = getattr(function, "__self__", None), getattr(function, "__func__", function)
        parameters = inspect.signature(function).parameters
        if isinstance(owner, Corrections):  # each argument has a port, and the last one acts
            for name, argument in zip(parameters, call.args, strict=True):
                self._evaluate(argument)
                self.use_port(Port(name, is_output=True))
            return
        body, changed = _parsed(plain)
        names: dict[str, Any] = {"self": owner} | {n: p.default for n, p in parameters.items()}
        for name, argument in zip(parameters, call.args, strict=False):
            names[name] = meaning = self._scope.meaning(argument)
            if meaning is Computed or name in changed:
                names[name] = self._copy(argument)
        shared = {Instruction(Op.STORE, one.address) for one in names.values() if type(one) is Cell}
        shared -= {Instruction(Op.STORE, names[name].address) for name in changed & names.keys()}

        def leave(value: ast.expr) -> None:
            inner._branch(value, *branch) if branch else inner._evaluate(value)

        inner = _Compiler(Scope(self._scope.state, plain.__globals__, names), leave)
        first = len(self._program.lines)
        inner.statements(body)
        if shared.intersection(self._program.lines[first:]):
            raise _unsupported(call)  # it changes an argument that was passed without a copy
        self._program.mark(inner._end)


_ZERO = ast.parse("0", mode="eval").body


@cache
def _parsed(function: Callable[..., object]) -> tuple[list[ast.stmt], set[str]]:
    """Its statements, and the names that they assign."""
    (definition,) = ast.parse(textwrap.dedent(inspect.getsource(function))).body
    assert isinstance(definition, ast.FunctionDef)
    names = (node for node in ast.walk(definition) if isinstance(node, ast.Name))
    return definition.body, {name.id for name in names if isinstance(name.ctx, ast.Store)}


def _is_object(meaning: object) -> bool:
    return not is_live(meaning) and not isinstance(meaning, int)


def _unsupported(node: ast.AST) -> NotImplementedError:
    return NotImplementedError(f"the processor cannot run `{ast.unparse(node)}`")
