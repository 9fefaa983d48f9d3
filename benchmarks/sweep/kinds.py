"""The kinds of model, and how often each is drawn."""

from collections.abc import Callable

from benchmarks.sweep import from_scipy, listed, narrow, one_scale, scales
from benchmarks.sweep.case import Case, Generator

_IN_FIFTY: dict[Callable[[Generator], Case], int] = {
    one_scale.gamma: 4,
    one_scale.far_tails: 2,
    one_scale.inverse_gaussian: 2,
    one_scale.levy: 2,
    one_scale.lattice: 3,
    one_scale.atom_or_gamma: 2,
    one_scale.limited: 1,
    one_scale.portfolio: 2,
    one_scale.annual_layer: 2,
    scales.two_scales: 3,
    scales.two_scale_mixture: 2,
    scales.two_lattices: 2,
    scales.three_scales: 2,
    scales.claim_limit: 2,
    scales.annual_limit: 2,
    scales.fixed_cost: 1,
    scales.density_edge: 2,
    narrow.narrow: 3,
    narrow.near_lattice: 2,
    narrow.near_multiples: 2,
    listed.cents: 2,
    listed.large_cents: 1,
    from_scipy.scipy_continuous: 2,
    from_scipy.scipy_discrete: 2,
}

KINDS = {draw.__name__: draw for draw in _IN_FIFTY}
_ROTA = [draw.__name__ for draw, times in _IN_FIFTY.items() for _ in range(times)]


def kind_of(seed: int) -> str:
    """The kind that a seed draws when none is named."""
    return _ROTA[seed % len(_ROTA)]
