"""What all pictures share: their axes, ticks and legends."""

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from tailwave.base import digits
from tailwave.base.display import printable

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_LONGEST_LABEL = 32
_DASHES = "-", (0, (5, 2.5)), (0, (1.2, 2)), (0, (7, 2, 1, 2))
_MARKERS = "osD^vPX*"


def given_or_new(ax: "Axes | None") -> "Axes":
    if ax is not None:
        return ax
    from matplotlib import pyplot

    return pyplot.subplots(figsize=(7, 4), layout="constrained")[1]


def layered(place: int, curves: int, marked: bool = False) -> dict[str, Any]:
    """The style of one of several curves. Each is thinner and darker than the last, so that none hides another."""
    breadth = 1 - place / (curves - 1) if curves > 1 else 0
    style = {
        "linewidth": 1.5 + (1 if marked else 3.5) * breadth,
        "alpha": 1 - (0.2 if marked else 0.6) * breadth,
        "linestyle": _DASHES[place % len(_DASHES)],
    }
    marker = {"marker": _MARKERS[place % len(_MARKERS)], "markersize": 3.5 + 4 * breadth, "fillstyle": "none"}
    return style | marker if marked else style


def plain_numbers(*axes: Any) -> None:
    """Ticks like 2,500 instead of powers and offsets, and few enough of them to leave room for that."""
    from matplotlib import ticker

    for axis in axes:
        if axis.get_scale() == "log":
            low, high = axis.get_view_interval()
            if high < 8 * low:
                axis.set_major_locator(ticker.MaxNLocator(6, steps=[1, 2, 5, 10]))
            elif high < 1000 * low:
                axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
            axis.set_minor_formatter(ticker.NullFormatter())
        else:
            axis.set_major_locator(ticker.MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]))
        axis.set_major_formatter(lambda value, _: digits.tick(value))


def with_legend(ax: "Axes", entries: Sequence[tuple[Any, ...]], **placing: Any) -> "Axes":
    """Names are set afterwards, as matplotlib would read dollar signs as mathematics and hide what starts with _."""
    legend = ax.legend([artist for artist, _ in entries], ["name"] * len(entries), **placing)
    for text, (_, name) in zip(legend.get_texts(), entries, strict=True):
        label = printable(str(name))
        label = label if len(label) <= _LONGEST_LABEL else label[: _LONGEST_LABEL - 1] + "…"
        text.set(text=label, parse_math=False, usetex=False)
    return ax
