"""Totals whose distribution is known exactly, by series and sums that use nothing from tailwave.

Each has `sf`, `cdf` and `stop_loss` at one point. The series are good to about 1e-11 relative far into both tails;
a truth that cancels, or that comes from an FFT, states its absolute error.
"""

from benchmarks.exact.counts import (
    Counts,
    binomial,
    generalized_poisson,
    independent,
    negative_binomial,
    split,
    thinned,
    trimmed,
)
from benchmarks.exact.edges import Pieces, annual_layer, annual_retained, beside, limited_claims, shifted_claims
from benchmarks.exact.gamma import GammaSeries, amounts_or_gamma, atom_or_gamma, gamma_lines, gamma_portfolio
from benchmarks.exact.lattice import (
    Atoms,
    ListedLine,
    Pgf,
    atom_lines,
    by_fft,
    compound_atoms,
    enumerated,
    extent,
    lattice_sum,
    long_lattice_sum,
    merged,
)
from benchmarks.exact.law import Law, Measure, euler_allocation, quantile, tvar, tvar_allocation
from benchmarks.exact.limited import LimitedExponentials
from benchmarks.exact.series import InverseGaussianSeries, LevySeries, UniformSeries, WholeSeries, WholeUniformSeries
from benchmarks.exact.sums import BLOCK, NOTHING, AtomsPlus, Gammas, LatticePlus, TwoGammas, on_lattice

__all__ = [
    "BLOCK",
    "NOTHING",
    "Atoms",
    "AtomsPlus",
    "Counts",
    "GammaSeries",
    "Gammas",
    "InverseGaussianSeries",
    "LatticePlus",
    "Law",
    "LevySeries",
    "LimitedExponentials",
    "ListedLine",
    "Measure",
    "Pgf",
    "Pieces",
    "TwoGammas",
    "UniformSeries",
    "WholeSeries",
    "WholeUniformSeries",
    "amounts_or_gamma",
    "annual_layer",
    "annual_retained",
    "atom_lines",
    "atom_or_gamma",
    "beside",
    "binomial",
    "by_fft",
    "compound_atoms",
    "enumerated",
    "euler_allocation",
    "extent",
    "gamma_lines",
    "gamma_portfolio",
    "generalized_poisson",
    "independent",
    "lattice_sum",
    "limited_claims",
    "long_lattice_sum",
    "merged",
    "negative_binomial",
    "on_lattice",
    "quantile",
    "shifted_claims",
    "split",
    "thinned",
    "trimmed",
    "tvar",
    "tvar_allocation",
]
