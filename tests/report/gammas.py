"""Lines of one gamma claim each, of one scale. Their total is a gamma too, and they share it as their shapes."""

from scipy import stats

ONE_CLAIM = 'frequency = { family = "discrete", values = [1], probabilities = [1] }\n'
SCALE = 1e5


def lines(shapes):
    return "".join(
        f'[lines."{name}"]\n{ONE_CLAIM}severity = {{ family = "gamma", shape = {shape}, scale = {SCALE} }}\n'
        for name, shape in shapes.items()
    )


def var(shape, level=0.995):
    return SCALE * stats.gamma(shape).ppf(level)


def tvar(shape, level=0.995):
    return shape * SCALE * stats.gamma(shape + 1).sf(var(shape, level) / SCALE) / (1 - level)
