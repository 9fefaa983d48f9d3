"""Tail probabilities, VaR, TVaR and capital allocation for compound risks, to a stated tolerance."""

from tailwave.base import start as _start  # noqa: F401

# isort: split
from tailwave import paper, plot
from tailwave.base import released_modules
from tailwave.base.errors import AccuracyWarning, InputError
from tailwave.dependence.copulas import ClaytonCopula, GaussianCopula, GumbelCopula, StudentCopula
from tailwave.dependence.correlation import nearest_correlation
from tailwave.dependence.factors import FrequencyFactor, SeverityFactor
from tailwave.files.model_file import read_model
from tailwave.files.tables.reader import read_table
from tailwave.fitting.frequency import compare_frequencies, fit_frequency
from tailwave.fitting.severity import fit_severity
from tailwave.frequency.binomial import Binomial
from tailwave.frequency.borel import Borel
from tailwave.frequency.consul import Consul
from tailwave.frequency.custom import CustomCount
from tailwave.frequency.generalized_negative_binomial import GeneralizedNegativeBinomial
from tailwave.frequency.generalized_poisson import GeneralizedPoisson
from tailwave.frequency.h_family import HFamily
from tailwave.frequency.lagrangian import BasicLagrangian, Lagrangian
from tailwave.frequency.logarithmic import Logarithmic
from tailwave.frequency.negative_binomial import NegativeBinomial
from tailwave.frequency.poisson import Poisson
from tailwave.frequency.poisson_beta import PoissonBeta
from tailwave.frequency.poisson_generalized_pareto import PoissonGeneralizedPareto
from tailwave.frequency.poisson_inverse_gamma import PoissonInverseGamma
from tailwave.frequency.recurrent import RecurrentCount
from tailwave.frequency.sichel import Sichel
from tailwave.frequency.zero_modified import ZeroModified, ZeroTruncated
from tailwave.models.bivariate import BivariateGeneralizedPoisson
from tailwave.models.compound import Compound
from tailwave.models.event_table import EventTable
from tailwave.models.portfolio import Portfolio
from tailwave.models.scenarios import Scenarios
from tailwave.models.shock import Shock
from tailwave.models.terms import Layer, Retained
from tailwave.reinsurance.reinsured import Reinsured
from tailwave.reinsurance.treaties import ExcessOfLoss, QuotaShare, StopLoss
from tailwave.report.model_risk import compare_counts
from tailwave.risk.distortions import CostOfCapital, DualPower, ProportionalHazard, RangeVaR, Wang
from tailwave.severity.burr import Burr, LogLogistic
from tailwave.severity.discrete import Discrete, Empirical
from tailwave.severity.discretize import discretize
from tailwave.severity.gamma import Exponential, Gamma
from tailwave.severity.inverse_gaussian import InverseGaussian
from tailwave.severity.joint import Joint
from tailwave.severity.lognormal import Lognormal
from tailwave.severity.mixture import Mixture, Spliced, Truncated
from tailwave.severity.pareto import GeneralizedPareto, Lomax, Pareto
from tailwave.severity.weibull import Weibull
from tailwave.special.threads import set_threads

released_modules.keep_importable()

__version__ = "0.1.0"

__all__ = [
    "AccuracyWarning",
    "BasicLagrangian",
    "Binomial",
    "BivariateGeneralizedPoisson",
    "Borel",
    "Burr",
    "ClaytonCopula",
    "Compound",
    "Consul",
    "CostOfCapital",
    "CustomCount",
    "Discrete",
    "DualPower",
    "Empirical",
    "EventTable",
    "ExcessOfLoss",
    "Exponential",
    "FrequencyFactor",
    "Gamma",
    "GaussianCopula",
    "GeneralizedNegativeBinomial",
    "GeneralizedPareto",
    "GeneralizedPoisson",
    "GumbelCopula",
    "HFamily",
    "InputError",
    "InverseGaussian",
    "Joint",
    "Lagrangian",
    "Layer",
    "LogLogistic",
    "Logarithmic",
    "Lognormal",
    "Lomax",
    "Mixture",
    "NegativeBinomial",
    "Pareto",
    "Poisson",
    "PoissonBeta",
    "PoissonGeneralizedPareto",
    "PoissonInverseGamma",
    "Portfolio",
    "ProportionalHazard",
    "QuotaShare",
    "RangeVaR",
    "RecurrentCount",
    "Reinsured",
    "Retained",
    "Scenarios",
    "SeverityFactor",
    "Shock",
    "Sichel",
    "Spliced",
    "StopLoss",
    "StudentCopula",
    "Truncated",
    "Wang",
    "Weibull",
    "ZeroModified",
    "ZeroTruncated",
    "compare_counts",
    "compare_frequencies",
    "discretize",
    "fit_frequency",
    "fit_severity",
    "nearest_correlation",
    "paper",
    "plot",
    "read_model",
    "read_table",
    "set_threads",
]
