"""The report as one HTML page that needs nothing else."""

from collections.abc import Sequence

from tailwave.report import html
from tailwave.report.findings import MOST_LINES_ON_A_PAGE, Findings
from tailwave.report.sections import Picture, sections
from tailwave.report.summary import summary
from tailwave.report.warned import collected_warnings


def page(found: Findings, earlier_warnings: Sequence[str]) -> tuple[str, list[str]]:
    """The HTML, and all the warnings that it shows."""
    with collected_warnings() as later_warnings:
        body = sections(found, MOST_LINES_ON_A_PAGE)
        drawings = {part.caption: part.draw for own in body for part in own.parts if isinstance(part, Picture)}
        pictures = html.pictures(drawings)
    warnings = list(dict.fromkeys([*earlier_warnings, *later_warnings]))
    content = {"title": found.file.title, "summary": summary(found, warnings), "sections": body, "pictures": pictures}
    return html.rendered("page.html", **content), warnings
