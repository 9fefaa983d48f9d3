"""One object of every public kind, and a figure from each.

Run with release 0.1.0, this wrote format_1.pickle, with the figures as that release computed them. The pickle is
not to be written again: a later release gets a file of its own.
"""

import pickle
import sys
from pathlib import Path

import numpy as np

import tailwave as tw


def objects():
    """By name, an object and the expression in `x` that computes a figure from it."""
    poisson, gamma, table = tw.Poisson(2), tw.Gamma(shape=2, scale=3), tw.Discrete([1, 2, 4], [0.5, 0.3, 0.2])
    long = tw.GeneralizedPoisson(lam=2, theta=0.3)
    counts = [
        poisson,
        long,
        tw.Binomial(n=5, p=0.3),
        tw.NegativeBinomial(n=2, p=0.4),
        tw.Logarithmic(0.5),
        tw.Borel(0.4),
        tw.Consul(m=3, p=0.2),
        tw.GeneralizedNegativeBinomial(a=2, b=2, alpha=0.2),
        tw.BasicLagrangian(tw.Discrete([0, 1, 2], [0.7, 0.2, 0.1])),
        tw.Lagrangian(initial=poisson, offspring=tw.Binomial(n=2, p=0.2)),
        tw.Sichel(mu=2, beta=1.5, lam=-0.6),
        tw.PoissonBeta(mu=8, alpha=0.6, beta=1.5),
        tw.PoissonGeneralizedPareto(mu=22, alpha=14, beta=1.5),
        tw.PoissonInverseGamma(mu=30, alpha=13),
        tw.RecurrentCount(b=[0, 5, 1], a=[[56, -15, 1]]),
        tw.ZeroModified(poisson, p0=0.3),
        tw.ZeroTruncated(long),
        tw.HFamily.of(long),
        # A pickle names its functions, so this pgf is one that can be imported anywhere.
        tw.CustomCount(generating_function=np.square, factorial_moments=(2, 2, 0), radius=np.inf),
    ]
    severities = [
        gamma,
        table,
        tw.Empirical([1.5, 2, 7]),
        tw.Exponential(2),
        tw.Lognormal(mu=0, sigma=1),
        tw.Weibull(shape=1.5, scale=2),
        tw.Lomax(shape=3, scale=4),
        tw.Pareto(shape=3, minimum=1),
        tw.GeneralizedPareto(shape=0.2, scale=2, threshold=1),
        tw.Mixture([gamma, table, poisson], [0.5, 0.3, 0.2]),
        tw.Spliced(gamma, tw.Pareto(shape=3, minimum=5), threshold=5),
        tw.Truncated(gamma, threshold=1),
    ]
    found = {type(x).__name__: (x, "x.sf(2)") for x in counts + severities}

    motor, fire = tw.Compound(long, table), tw.Compound(poisson, tw.Layer(gamma, limit=9, attachment=1))
    joint = tw.Joint({"motor": [1, 2, 0], "fire": [3, 0, 1]}, [0.5, 0.3, 0.2])
    shock = tw.Shock(tw.Poisson(0.5), {"motor": table, "fire": tw.Exponential(2)})
    book = tw.Portfolio({"motor": motor, "fire": fire}, [shock, tw.Shock(tw.Poisson(0.2), joint)])
    annual = tw.Portfolio({"motor": tw.Layer(motor, limit=6, attachment=2), "fire": tw.Compound(poisson, table)})
    data, losses = [0, 1, 1, 2, 0, 5, 3, 0, 1, 8, 2, 2], [1.2, 3.4, 0.7, 9.9, 2.2, 5.1, 1.8, 14.0, 4.4, 2.9]
    fit = tw.fit_frequency(data)
    return found | {
        "HFamily of a negative binomial": (tw.HFamily.of(tw.NegativeBinomial(n=2, p=0.4)), "x.sf(2)"),
        "reduced count": (tw.HFamily.of(long).reduced(), "x.sf(2)"),
        "size-biased count": (long.size_biased(2), "x.sf(2)"),
        "BivariateGeneralizedPoisson": (
            tw.BivariateGeneralizedPoisson(lam=(1, 2, 0.5), theta=(0.1, 0.2, 0.3)),
            "x.pmf(1, 2)",
        ),
        "Compound": (fire, "x.tvar(0.99)"),
        "nested": (tw.Compound(poisson, motor), "x.tvar(0.99)"),
        "Layer": (tw.Layer(gamma, limit=5, attachment=1, share=0.5), "x.mean()"),
        "Retained": (tw.Retained(motor, limit=5, attachment=3), "x.tvar(0.99)"),
        "Joint": (joint, "tw.Portfolio(shocks=[tw.Shock(tw.Poisson(1), x)]).tvar(0.99)"),
        "Shock": (shock, "tw.Portfolio(shocks=[x]).tvar(0.99)"),
        "Portfolio": (book, "x.variance() + x.line('motor').tvar(0.99)"),
        "annual terms": (annual, "x.tvar(0.99)"),
        "size-biased risk": (motor.size_biased(), "x.sf(10)"),
        "Grid": (fire.on_grid(step=1, size=128), "x.tvar(0.99)"),
        "Grid by recursion": (motor.on_grid(step=1, size=128, method="recursion"), "x.probabilities[5]"),
        "PortfolioGrid": (book.on_grid(step=1, size=128), "x.tvar_allocation(0.99).iloc[1]"),
        "JointGrid": (book.joint_on_grid(step=1, size=8), "x.marginal('fire')[3] + x.sf([2, 2])"),
        "JointGrid with annual terms": (annual.joint_on_grid(step=1, size=8), "x.marginal('motor')[3]"),
        "Bounds": (motor.bounds(0.99), "x.tvar[1]"),
        "Simulation": (book.simulate(50, rng=1), "x.tvar(0.9).value"),
        "Simulated": (motor.simulate(50, rng=1).mean(), "x.standard_error"),
        "FrequencyFit": (fit, "x.aic + x.counts()['fitted'].iloc[0]"),
        "FrequencyComparison": (tw.compare_frequencies(data), "len(x.table()) + x.counts().iloc[0, 1]"),
        "SeverityFit": (tw.fit_severity(losses, threshold=0.5), "x.aic + x.reported.mean()"),
        "InputError": (tw.InputError("too large"), "len(str(x))"),
        "AccuracyWarning": (tw.AccuracyWarning("roughly"), "len(str(x))"),
    }


def figure(x, expression):
    return float(eval(expression, {"x": x, "tw": tw}))


if __name__ == "__main__":
    figures = {name: figure(*entry) for name, entry in objects().items()}
    stored = {name: (x, figures[name]) for name, (x, _) in objects().items()}  # as yet with no marginal worked out
    Path(sys.argv[1]).write_bytes(pickle.dumps(stored, protocol=4))
