"""Text that stays text, and the small tables that notebooks show."""

import inspect
from collections.abc import Iterable, Sequence
from html import escape
from typing import Any

import numpy as np


def printable(text: str) -> str:
    """With control characters spelled out, so that a name from a file cannot drive a terminal or break a picture."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


def readable(value: Any) -> str:
    """`repr`, but scipy's distributions and functions go by their names, where their own has an address."""
    if type(value) is tuple:
        return f"({', '.join(map(readable, value))}{',' * (len(value) == 1)})"
    if hasattr(value, "dist") and hasattr(value, "kwds"):
        given = [
            *(repr(np.asarray(x).tolist()) for x in value.args),
            *(f"{name}={np.asarray(x).tolist()!r}" for name, x in value.kwds.items()),
        ]
        return f"{readable(value.dist)}({', '.join(given)})"
    if hasattr(value, "freeze") and hasattr(value, "numargs"):
        return _scipy_family(value)
    return f"<function {value.__qualname__}>" if inspect.isfunction(value) else repr(value)


def _scipy_family(family: Any) -> str:
    kind = type(family)
    if hasattr(family, "xk"):
        return f"scipy.stats.rv_discrete(values={(family.xk.tolist(), family.pk.tolist())})"
    if kind.__name__ == "rv_histogram":
        return f"scipy.stats.rv_histogram(<from {family.a:g} to {family.b:g}>)"
    return f"scipy.stats.{family.name}" if kind.__module__.startswith("scipy.") else f"{kind.__name__}()"


def first_few(items: Sequence[object]) -> str:
    """For a note: the first eight, and a sign if there are more."""
    return ", ".join(map(str, items[:8])) + ", ..." * (len(items) > 8)


def html_table(title: str, rows: Iterable[Sequence[str]], header: Sequence[str] = ()) -> str:
    """Jupyter would typeset what stands between two dollar signs, unless the classes told it not to."""

    def row(tag: str, cells: Sequence[str]) -> str:
        return "<tr>" + "".join(f'<{tag} style="text-align:left">{escape(c)}</{tag}>' for c in cells) + "</tr>"

    head = f"<thead>{row('th', header)}</thead>" if header else ""
    body = "".join(row("td", cells) for cells in rows)
    return (
        f'<table class="tex2jax_ignore mathjax_ignore"><caption style="text-align:left"><b>{escape(title)}</b>'
        f"</caption>{head}<tbody>{body}</tbody></table>"
    )
