"""SymEngine, SymPy and Sage.

psi, min and max are opaque functions, which spares each system its attempts to simplify them.
"""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from formulas import Formulas, Operators, best_of


@dataclass
class System:
    name: str
    symbol: Callable[[str], Any]
    number: Callable[[float], Any]
    functions: Operators
    symbols_of: Callable[[Any], Any]
    forget: Callable[[], None] = lambda: None


def symengine() -> System:
    import symengine as se

    opaque = {name: se.Function(name.lower() + "_") for name in ("Psi", "Min", "Max")}
    functions = {"Exp": se.exp, "Ln": se.log, **opaque}
    name = f"SymEngine {se.__version__}"
    return System(name, se.Symbol, se.RealDouble, functions, lambda x: x.free_symbols)


def sympy() -> System:
    import sympy as sp

    def opaque(name: str) -> Any:
        # With its partial derivatives named, SymPy needs no substitutions to write them.
        def partial(self: Any, argindex: int = 1) -> Any:
            return sp.Function(f"{name}{argindex}")(*self.args)

        return type(name, (sp.Function,), {"fdiff": partial})

    functions = {"Exp": sp.exp, "Ln": sp.log, **{n: opaque(n + "_") for n in ("Psi", "Min", "Max")}}
    name, forget = f"SymPy {sp.__version__}", sp.core.cache.clear_cache
    return System(name, sp.Symbol, sp.Float, functions, lambda x: x.free_symbols, forget)


def sage() -> System:
    import sage.all__sagemath_symbolics as sg

    opaque = {name: sg.function(name.lower() + "_") for name in ("Psi", "Min", "Max")}
    functions = {"Exp": sg.exp, "Ln": sg.log, **opaque}
    name = f"Sage {version('passagemath-symbolics')}"
    return System(name, sg.SR.symbol, sg.SR, functions, lambda x: x.variables())


SYSTEMS = {"symengine": symengine, "sympy": sympy, "sage": sage}


def variables(system: System, formulas: Formulas) -> list[Any]:
    system.forget()
    return [system.symbol(f"x{index}") for index in range(len(formulas.point))]


def build(system: System, formulas: Formulas) -> Any:
    return formulas.build(variables(system, formulas), system.number, system.functions)


def nested(system: System, formulas: Formulas) -> Any:
    """The derivative as the system itself takes it: of one nested expression."""
    values = build(system, formulas)
    return values[formulas.root].diff(values[formulas.wrt])


def stepwise(system: System, formulas: Formulas) -> Any:
    """The derivative with help: shared parts get names, and this code applies the chain rule."""
    inputs = variables(system, formulas)
    slopes = {inputs[formulas.wrt]: system.number(1.0)}
    steps: list[tuple[Any, Any]] = []

    def name(value: Any) -> Any:
        symbol = system.symbol(f"s{len(steps)}")
        steps.append((symbol, value))
        terms = [value.diff(x) * slopes[x] for x in system.symbols_of(value) if x in slopes]
        if terms:
            slopes[symbol] = system.symbol(f"s{len(steps)}")
            steps.append((slopes[symbol], sum(terms[1:], terms[0])))
        return symbol

    name(formulas.build(inputs, system.number, system.functions, name)[formulas.root])
    return steps


TASKS = {"build": build, "nested": nested, "stepwise": stepwise}


def measure(system: System, task: str, formulas: Formulas) -> dict[str, Any]:
    seconds, _ = best_of(3, lambda: TASKS[task](system, formulas))
    return {"peer": system.name, "seconds": seconds}
