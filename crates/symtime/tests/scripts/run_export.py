"""Evaluate an exported module, and print its results as JSON.

Usage: run_export.py python|sympy|sage FILE [VALUES_AS_JSON]
"""

import json
import runpy
import sys


def results_of(module):
    return next(module[name] for name in ("times", "cases", "sensitivity") if name in module)


def evaluate_steps(module, values, to_number):
    known = {symbol: values[name] for name, symbol in module["symbols"].items()}
    for symbol, expression in module["steps"]:
        known[symbol] = to_number(expression, known)
    return {key: float(known[symbol]) for key, symbol in results_of(module).items()}


def sympy_number(expression, known):
    return expression.subs({symbol: known[symbol] for symbol in expression.free_symbols}).evalf()


def sage_number(expression, known):
    return expression.subs({symbol: known[symbol] for symbol in expression.variables()}).n()


def main():
    kind, path = sys.argv[1:3]
    overrides = json.loads(sys.argv[3]) if len(sys.argv) > 3 else {}
    module = runpy.run_path(path)
    if kind == "python":
        results = results_of(module)(overrides)
    else:
        to_number = sympy_number if kind == "sympy" else sage_number
        results = evaluate_steps(module, {**module["defaults"], **overrides}, to_number)
    print(json.dumps(results))


main()
