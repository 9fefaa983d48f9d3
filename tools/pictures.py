"""Draw the manual's pictures: python -m tools.pictures. It needs Chromium."""

import shutil
import tempfile
from contextlib import chdir
from pathlib import Path

from matplotlib.figure import Figure
from playwright.sync_api import sync_playwright

import tailwave as tw
from tools.transcripts import ROOT, with_real_output


def example_book() -> None:
    book = tw.read_model(ROOT / "examples/book.toml")
    figure = Figure(figsize=(10.5, 3.2), layout="constrained")
    left, right = figure.subplots(1, 2)
    tw.plot.distribution(book, 0.995, ax=left)
    tw.plot.allocation(book, ax=right)
    figure.savefig(ROOT / "docs/book.png", dpi=110)


def first_screen_of_the_tutorial() -> None:
    with tempfile.TemporaryDirectory() as folder, chdir(folder):
        with_real_output((ROOT / "docs/tutorial.md").read_text("utf-8"))
        with sync_playwright() as driver, driver.chromium.launch(executable_path=shutil.which("chromium")) as browser:
            page = browser.new_page(offline=True, viewport={"width": 1020, "height": 545})
            page.goto(Path("report.html").resolve().as_uri())
            page.screenshot(path=ROOT / "docs/report.png")


if __name__ == "__main__":
    example_book()
    first_screen_of_the_tutorial()
