"""The rational approximation behind `lambert`, in a form that NumPy and numba can both run."""

from typing import Any

import numpy as np

# R = numerator / denominator in rising powers of p, from tools/fit_lambert.py: 2.4e-17 relative on |x| <= 1/e.
NUMERATOR = (
    0.0,
    1.0,
    2.1399550508444505,
    1.77468119884481,
    0.7204005151253029,
    0.14890888867876836,
    0.014794463008152518,
    0.0005923477350319587,
    5.959207258935682e-06,
)
DENOMINATOR = (
    1.0,
    2.4732883841777826,
    2.4463328824596644,
    1.2376109357694152,
    0.34014528896965546,
    0.049815015414440444,
    0.0035457968620940857,
    9.908199224401769e-05,
    6.166602024415636e-07,
)


def complement_formula(w: Any, constants: Any) -> Any:
    """The formula for u, written once: NumPy runs it on arrays, and numba on each number of a long one."""
    p0, p0_squared, stretch, n0, n1, n2, n3, n4, n5, n6, n7 = constants
    d0, d1, d2, d3, d4, d5, d6, d7, d8 = DENOMINATOR
    # The square root in real arithmetic. Inside the domain a >= 0, so the sum does not cancel.
    a, b = p0_squared + stretch * w.real, stretch * w.imag
    x = np.sqrt(0.5 * (np.sqrt(a * a + b * b) + np.abs(a))) + 1e-150
    p = x + 1j * (0.5 * b / x)
    top = n0 + p * (n1 + p * (n2 + p * (n3 + p * (n4 + p * (n5 + p * (n6 + p * n7))))))
    bottom = d0 + p * (d1 + p * (d2 + p * (d3 + p * (d4 + p * (d5 + p * (d6 + p * (d7 + p * d8)))))))
    bottom = bottom * (p + p0)
    return w * (top * np.conj(bottom) * (1 / (bottom.real * bottom.real + bottom.imag * bottom.imag)))
