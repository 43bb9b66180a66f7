"""The formulas that symtime hands to a peer, and how to rebuild them there."""

import json
import operator
import resource
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
Operators = Mapping[str, Callable[..., Any]]

ARITHMETIC: Operators = {
    "Add": operator.add,
    "Sub": operator.sub,
    "Mul": operator.mul,
    "Div": operator.truediv,
    "Neg": operator.neg,
}


@dataclass
class Formulas:
    """Values are numbered: the variables, then the constants, then one for each operation."""

    point: list[float]
    constants: list[float]
    operations: list[tuple[str, int, int]]  # The second operand is -1 if there is none.
    root: int
    wrt: int

    @staticmethod
    def read(path: str) -> "Formulas":
        return Formulas(**json.loads(Path(path).read_text()))

    def build(
        self,
        variables: list[Any],
        number: Callable[[float], Any],
        functions: Operators,
        name: Callable[[Any], Any] | None = None,
    ) -> list[Any]:
        """Every value in a peer's terms, each built once. `name` replaces those that are shared."""
        table = {**ARITHMETIC, **functions}
        values = [*variables, *map(number, self.constants)]
        shared = self.shared() if name else set()
        for op, a, b in self.operations:
            value = table[op](values[a]) if b < 0 else table[op](values[a], values[b])
            values.append(name(value) if name and len(values) in shared else value)
        return values

    def shared(self) -> set[int]:
        """The values that are used more than once."""
        seen: set[int] = set()
        shared: set[int] = set()
        for _, a, b in self.operations:
            for operand in (a, b):
                (shared if operand in seen else seen).add(operand)
        return shared


def processor_clock() -> float:
    usages = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    return sum(usage.ru_utime + usage.ru_stime for usage in usages)


def best_of(runs: int, work: Callable[[], T]) -> tuple[float, T]:
    """The least processor time in seconds, and the last result. Slow work is not repeated."""
    times: list[float] = []
    while True:
        start = processor_clock()
        result = work()
        times.append(processor_clock() - start)
        if len(times) == runs or sum(times) > 5:
            return min(times), result
        del result
