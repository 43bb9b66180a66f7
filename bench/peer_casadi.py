"""CasADi on scalar SX graphs, its fastest form short of compiling them."""

from typing import Any

import casadi as ca
import numpy as np
from formulas import Formulas, Operators, best_of

SAMPLES = 128


def psi_function() -> Any:
    """A guess and two of Halley's steps: the cheapest form that comes close to full precision."""
    z = ca.SX.sym("z")
    w = z + ca.log1p(z + ca.sqrt(2 * z))
    for _ in range(2):
        newton = (w - ca.log1p(w) - z) * (1 + 1 / w)
        w -= newton / (1 - newton / (2 * w * (1 + w)))
    return ca.Function("psi", [z], [w])


def build(formulas: Formulas) -> tuple[Any, Any]:
    x = ca.SX.sym("x", len(formulas.point))
    psi = psi_function()
    # Methods spare the type checks of the free functions, and `call` those of `psi(z)`.
    functions: Operators = {
        "Exp": ca.SX.exp,
        "Ln": ca.SX.log,
        "Min": ca.SX.fmin,
        "Max": ca.SX.fmax,
        "Psi": lambda z: psi.call([z])[0],
    }
    return x, formulas.build(ca.vertsplit(x), ca.SX, functions)[formulas.root]


def batch(formulas: Formulas) -> dict[str, Any]:
    x, root = build(formulas)
    mapped = ca.Function("f", [x], [root]).map(SAMPLES)
    points, values = np.tile(formulas.point, SAMPLES), np.zeros(SAMPLES)
    # A buffer spares the conversion of arguments.
    buffer, run = mapped.buffer()
    buffer.set_arg(0, points.data)
    buffer.set_res(0, values.data)
    seconds, _ = best_of(7, run)
    return {"peer": f"CasADi {ca.__version__}", "seconds": seconds / SAMPLES, "value": values[-1]}


def gradient(formulas: Formulas) -> dict[str, Any]:
    def work() -> Any:
        x, root = build(formulas)
        return ca.Function("g", [x], [ca.gradient(root, x)])(formulas.point)

    seconds, slopes = best_of(3, work)
    value = float(slopes[formulas.wrt])
    return {"peer": f"CasADi {ca.__version__}", "seconds": seconds, "value": value}
