"""Print the coefficients of the rational function in crates/symtime-expr/src/psi.rs.

With q = sqrt(2z), psi(z) = q + 2z * P(q)/Q(q). The fit is reweighted least squares at Chebyshev
nodes, which comes close to the least relative error.
"""

import mpmath as mp

DEGREE = 9
REACH = 16  # The largest q.
NODES = 80


def remainder(q: mp.mpf) -> mp.mpf:
    psi = -1 - mp.lambertw(-mp.exp(-1 - q * q / 2), -1).real
    return (psi - q) / (q * q)


def main() -> None:
    mp.mp.dps = 80
    # Denser toward 0, where the function has its features.
    unit = [(1 - mp.cos(mp.pi * (i + 0.5) / NODES)) / 2 for i in range(NODES)]
    points = [(q, remainder(q)) for q in (REACH * u / (4 - 3 * u) for u in unit)]
    above, below = [mp.mpf(0)], [mp.mpf(1)]
    for _ in range(5):
        rows, sides = [], []
        for q, value in points:
            weight = 1 / (value * mp.polyval(below[::-1], q))
            powers = [weight * q**k for k in range(DEGREE + 1)]
            rows.append(powers + [-value * power for power in powers[1:]])
            sides.append(weight * value)
        solution = list(mp.qr_solve(mp.matrix(rows), mp.matrix(sides))[0])
        above, below = solution[: DEGREE + 1], [mp.mpf(1), *solution[DEGREE + 1 :]]
    errors = (mp.polyval(above[::-1], q) / mp.polyval(below[::-1], q) / v - 1 for q, v in points)
    print(f"// The fit's relative error is {float(max(map(abs, errors))):.0e}.")
    for name, coefficients in (("ABOVE", above), ("BELOW", below)):
        print(f"const {name}: [f64; {DEGREE + 1}] = {[float(c) for c in coefficients]};")


if __name__ == "__main__":
    main()
