"""Some of the sweep's drawn models, each against its exact answers."""

import pytest

from benchmarks import sweep

HARD = {
    "a portfolio": (9, "portfolio"),
    "claims without a mean": (59, "levy"),
    "gamma claims": (89, "gamma"),
    "an atom among gamma claims": (788, "atom_or_gamma"),
    "a level on a very gentle slope": (204, "three_scales"),
    "the table of a bounded count": (431, "annual_limit"),
    "the top of a bounded count beside a segment": (2382, "annual_limit"),
    "an earlier route that overflows at this point": (574, "two_scale_mixture"),
    "a small line's share beside many atoms": (722, "two_scales"),
    "a threshold on one of many atoms": (2726, "two_lattices"),
    "a point in a gap between the totals": (785, "density_edge"),
    "a point below the least likely claim": (1140, "near_lattice"),
    "a density that a narrow band takes for zero": (980, "claim_limit"),
    "chance peaks among two dozen amounts": (993, "cents"),
    "a period that is an overtone of a difference": (1239, "near_lattice"),
    "a count that cannot be tilted far": (1460, "lattice"),
    "a ripple that is stronger away from the plan's point": (2364, "atom_or_gamma"),
    "a ripple that does not reach a far tail": (2250, "gamma"),
    "a cap that is close above a far point": (10804, "far_tails"),
    "cents beside a line that often has no claim": (10794, "cents"),
    "the same with two lines in cents": (11793, "cents"),
    "narrow peaks of other claims that overlap at VaR": (12039, "near_lattice"),
    "a discrete claim with too many atoms to list": (12048, "scipy_discrete"),
    "claims that all round down to nothing": (11733, "fixed_cost"),
    "a claim that is narrower than the step of its bounds": (21638, "narrow"),
    "few large amounts under a count that is hardly tilted": (23393, "cents"),
    "a chance peak just beyond a wide band": (24994, "cents"),
    "bounds on a million claims": (24003, "gamma"),
    "bounds on a VaR that is tiny beside the claims": (24900, "gamma"),
    "VaR a hair above an atom that only the allocation sees": (30294, "cents"),
    "a far multiple of a limit, from the route of a near one": (30615, "limited"),
    "two samples of a zoom that agree by chance": (32123, "two_scale_mixture"),
    "cents beside a line that always has a claim": (32244, "cents"),
    "a hidden ripple around the atom at VaR": (33275, "two_lattices"),
    "an annual limit under a very strong tilt": (22381, "annual_limit"),
    "a bounded lattice whose top wraps onto the point": (22276, "two_lattices"),
    "a total below a line's least claim": (23085, "density_edge"),
    "an atom that needs a longer list": (1945, "large_cents"),
}


def faults(outcome):
    assert outcome.figures >= 6
    return outcome.misses + outcome.excluded + outcome.errors + outcome.warned


@pytest.mark.parametrize("seed", [205, 206])
@pytest.mark.parametrize("kind", sweep.KINDS)
def test_a_slice_of_the_sweep(kind, seed):
    bounds = seed == 205 and kind in ("lattice", "limited", "two_scales", "cents")
    assert faults(sweep.examine(seed, kind, bounds)) == []


@pytest.mark.parametrize(("seed", "kind"), HARD.values(), ids=HARD)
def test_a_hard_model_of_the_sweep(seed, kind):
    assert faults(sweep.examine(seed, kind, bounds=True)) == []
