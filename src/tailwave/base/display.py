"""Text that stays text, and the small tables that notebooks show."""

from collections.abc import Iterable, Sequence
from html import escape


def printable(text: str) -> str:
    """With control characters spelled out, so that a name from a file cannot drive a terminal or break a picture."""
    return text if text.isprintable() else "".join(c if c.isprintable() else repr(c)[1:-1] for c in text)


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
