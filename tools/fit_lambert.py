"""Fit the rational function behind ``tailwave.special.lambert_formula`` and print its coefficients.

1 + W(x) is analytic in p = sqrt(2 (1 + e x)). The disc |x| <= 1/e is a lobe of a lemniscate in p, and by
the maximum principle a fit on its boundary holds inside. The fit is linearised least squares, reweighted
by the last denominator (Sanathanan & Koerner's iteration), of (1 + W) / p = A(p) / B(p).

Run: python tools/fit_lambert.py
"""

import mpmath as mp

DEGREE = 8
mp.mp.dps = 60


def boundary(count: int) -> list[tuple[mp.mpc, mp.mpc]]:
    """Pairs of p and (1 + W) / p on the upper half of the boundary, crowded towards the branch point."""
    pairs = []
    for j in range(count):
        x = -mp.expjpi(-(((j + mp.mpf(0.5)) / count) ** 2)) / mp.e
        p = mp.sqrt(2 * (1 + mp.e * x))
        pairs.append((p, (1 + mp.lambertw(x)) / p))
    return pairs


def value(coefficients: list[mp.mpf], p: mp.mpc) -> mp.mpc:
    return mp.fsum(c * p**k for k, c in enumerate(coefficients))


def fit() -> tuple[list[mp.mpf], list[mp.mpf]]:
    """A and B in rising powers, with A(0) = B(0) = 1."""
    top, bottom = [mp.mpf(1)], [mp.mpf(1)]
    for _ in range(5):
        rows, targets = [], []
        for p, f in boundary(80):
            weight = 1 / abs(f * value(bottom, p))
            row = [p**k for k in range(1, DEGREE)] + [-f * p**k for k in range(1, DEGREE + 1)]
            for part in (mp.re, mp.im):
                rows.append([part(entry) * weight for entry in row])
                targets.append(part(f - 1) * weight)
        solution = list(mp.qr_solve(mp.matrix(rows), mp.matrix(targets))[0])
        top, bottom = [mp.mpf(1), *solution[: DEGREE - 1]], [mp.mpf(1), *solution[DEGREE - 1 :]]
    return top, bottom


if __name__ == "__main__":
    top, bottom = fit()
    print("_NUMERATOR =", (0.0, *map(float, top)))
    print("_DENOMINATOR =", tuple(map(float, bottom)))
    worst = max(abs(value(top, p) / value(bottom, p) / f - 1) for p, f in boundary(1000))
    print("# relative error before rounding:", mp.nstr(worst, 2))
