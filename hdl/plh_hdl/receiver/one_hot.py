"""A state machine with a flip-flop for each state.

Amaranth's `FSM` numbers its states, which puts a decoder before every use of one.
"""

from enum import Enum

from amaranth.hdl import Module, Signal, Value

from plh_hdl.stages.blocks import any_of

Transition = tuple[Enum, Enum] | tuple[Enum, Value, Enum, Enum]
"""A state and the next; or a state, a condition, and the next if that holds and if it does not."""


class OneHot:
    """`machine[state]` is high in that state. Reset leads to the first."""

    def __init__(self, states: type[Enum]) -> None:
        self._flags = {
            state: Signal(name=f"at_{state.name.lower()}", init=place == 0)
            for place, state in enumerate(states)
        }

    def __getitem__(self, state: Enum) -> Value:
        return self._flags[state]

    def follow(self, m: Module, *transitions: Transition) -> None:
        """Give one transition for each state, in the states' order."""
        assert [transition[0] for transition in transitions] == list(self._flags)
        ways_in: dict[Enum, list[Value]] = {state: [] for state in self._flags}
        for transition in transitions:
            here = self[transition[0]]
            if len(transition) == 2:
                ways_in[transition[1]].append(here)
            else:
                _, condition, then, otherwise = transition
                ways_in[then].append(here & condition)
                ways_in[otherwise].append(here & ~condition)
        m.d.sync += [self._flags[state].eq(any_of(ways)) for state, ways in ways_in.items()]
