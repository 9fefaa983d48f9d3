"""The examples in the README, the manual, the docstrings and examples/ run, and print what they are said to."""

import doctest
import importlib
import re
import runpy
import shlex
import shutil
from pathlib import Path

import matplotlib
import pytest

import tailwave as tw
from tools import api_reference

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
WITH_EXAMPLES = [p for p in sorted((ROOT / "src").rglob("*.py")) if ">>>" in p.read_text("utf-8")]


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    matplotlib.use("agg")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def pages_with(language):
    return pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, language)], ids=lambda p: p.name)


def without_errors(text):
    """An estimated error is partly rounding, which differs between machines."""
    return re.sub(r"\b\de[-+]\d\d\b", "error", text)


@pages_with("pycon")
def test_the_python_examples_print_what_is_shown(page):
    test = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page.name, None, 0)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(test).failed == 0


@pages_with("console")
def test_the_commands_print_what_is_shown(page, command):
    for example in re.split(r"^\$ tailwave ", "".join(blocks(page, "console")), flags=re.MULTILINE)[1:]:
        line, _, shown = example.partition("\n")
        status, out, _ = command(*shlex.split(line))
        assert status == 0, line
        assert doctest.OutputChecker().check_output(without_errors(shown), without_errors(out), FLAGS), out


@pytest.mark.parametrize("language", ["toml", "csv"])
def test_the_model_files_in_the_manual_run(language, command):
    (content,) = blocks(ROOT / "docs/model-files.md", language)
    Path(f"model.{language}").write_text(content)
    status, out, err = command("run", f"model.{language}", "--level", 0.995)
    assert (status, "warning" in err) == (0, False)
    assert "fire" in out


@pytest.mark.parametrize("path", WITH_EXAMPLES, ids=lambda path: path.name)
def test_the_docstrings_print_what_is_shown(path):
    module = importlib.import_module(".".join(path.relative_to(ROOT / "src").with_suffix("").parts))
    assert doctest.testmod(module, optionflags=FLAGS).failed == 0


@pytest.mark.parametrize("name", ["capital", "reinsurance"])
def test_the_example_scripts_run(name, capsys):
    runpy.run_path(f"examples/{name}.py")
    assert "TVaR" in capsys.readouterr().out


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_every_link_leads_somewhere(page):
    for target, heading in re.findall(r"\]\(([^)#:]*)#?([^):]*)\)", page.read_text("utf-8")):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not heading or f"# {heading.replace('-', ' ')}\n" in path.read_text("utf-8").lower(), heading


def test_the_reference_is_that_of_the_docstrings():
    assert api_reference.PAGE.read_text("utf-8") == api_reference.page(), "run python -m tools.api_reference"
    assert all(name in api_reference.page() for name in tw.__all__)
