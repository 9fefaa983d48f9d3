"""Pages that need nothing else: templates filled in, and pictures as data."""

import base64
import io
import warnings
from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any

from tailwave import __version__
from tailwave.base.display import printable
from tailwave.base.errors import InputError

_PICTURE_STYLE = {
    "svg.fonttype": "none",  # so that the browser finds letters for names in any script
    "svg.hashsalt": "tailwave",  # so that the same model gives the same page
    "font.size": 10,
    "axes.spines.top": False,
    "axes.spines.right": False,
}


def rendered(template: str, **content: Any) -> str:
    import jinja2

    environment = jinja2.Environment(
        loader=jinja2.PackageLoader(__package__, ""),
        autoescape=True,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    return environment.get_template(template).render(content, version=__version__)


def pictures(drawings: Mapping[str, Callable[..., Any]], width: float = 6) -> dict[str, str]:
    """Those that can be drawn: a constant total, for one, has no shares."""
    found = {}
    for name, draw in drawings.items():
        with suppress(InputError):
            found[name] = _picture(draw, width)
    return found


def _picture(draw: Callable[..., Any], width: float) -> str:
    """An SVG picture as a data URL."""
    from matplotlib import style
    from matplotlib.figure import Figure

    svg = io.BytesIO()
    with style.context(["default", _PICTURE_STYLE]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph|Matplotlib currently does not support")
        figure = Figure(figsize=(width, 3.3), layout="constrained")
        draw(ax=figure.subplots())
        figure.savefig(svg, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    return "data:image/svg+xml;base64," + base64.b64encode(svg.getvalue()).decode()
