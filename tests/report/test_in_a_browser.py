"""The page as Chromium lays it out, for a book with long names, large amounts, a treaty and warnings."""

import io
import shutil

import pypdf
import pytest
from playwright.sync_api import sync_playwright

from tailwave.cli import main

CHROMIUM = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
pytestmark = pytest.mark.skipif(not CHROMIUM, reason="Chromium is not on the PATH")

PRINTED_WIDTH = 688  # pixels in A4's 210 mm, less the margins
MODEL = "".join(
    f'[lines."Commercial property and business interruption {n}"]\n'
    f'frequency = {{ family = "generalized_poisson", lam = {n}0, theta = 0.3 }}\n'
    'severity = { family = "lognormal", mean = 123456789.01, cv = 2 }\n'
    for n in (1, 2, 3)
)
MODEL += '[treaties.quota]\nfamily = "quota_share"\nshare = 0.2\n'
MODEL += f'[fitted]\nsource = "claims.csv"\nwarnings = ["{"the tail is too light " * 4}", "a part year"]\n'


@pytest.fixture(scope="module")
def page(tmp_path_factory):
    folder = tmp_path_factory.mktemp("page")
    (folder / "m.toml").write_text(MODEL)
    with pytest.raises(SystemExit):
        main(["run", str(folder / "m.toml"), "--report", str(folder / "r.html")])
    with sync_playwright() as driver, driver.chromium.launch(executable_path=CHROMIUM) as browser:
        page = browser.new_page(offline=True)
        page.goto((folder / "r.html").as_uri())
        yield page


def shown_on(page, media, width):
    page.emulate_media(media=media)
    page.set_viewport_size({"width": width, "height": 800})


def test_the_first_screen_has_the_capital_the_warnings_the_drivers_and_how_sure_it_is(page):
    shown_on(page, "screen", 1280)
    header = page.locator("header")
    assert header.bounding_box()["y"] + header.bounding_box()["height"] < 800
    for words in "gross", "net", "a part year", "interruption 3", "TVaR less mean", "met its tolerance":
        assert words in header.inner_text()


def test_every_picture_is_drawn_offline(page):
    assert page.evaluate("[...document.images].map(image => image.naturalWidth > 0)") == [True] * 4
    assert page.evaluate("performance.getEntriesByType('resource').length") == 0


@pytest.mark.parametrize(("media", "width"), [("screen", 375), ("print", PRINTED_WIDTH)])
def test_nothing_runs_off_a_phone_or_the_paper(page, media, width):
    shown_on(page, media, width)
    assert page.evaluate("document.documentElement.scrollWidth") <= width
    overlapping = "[...document.querySelectorAll('.scroll')].filter(box => box.scrollWidth > box.clientWidth).length"
    assert media == "screen" or page.evaluate(overlapping) == 0


def test_it_prints_on_a4_with_the_answer_on_the_first(page):
    shown_on(page, "print", PRINTED_WIDTH)
    pages = pypdf.PdfReader(io.BytesIO(page.pdf(prefer_css_page_size=True))).pages
    assert [float(x) * 25.4 / 72 for x in pages[0].mediabox[2:]] == pytest.approx([210, 297], abs=0.5)
    assert all(words in pages[0].extract_text() for words in ("Warnings", "How sure it is", "Which lines drive it"))
    assert all(len(own.extract_text()) > 100 for own in pages)
