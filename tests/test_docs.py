"""The examples in the README, the manual, the docstrings and examples/ run, and print what they are said to."""

import doctest
import importlib
import re
import runpy
import shutil
import subprocess
import sys
from pathlib import Path

import matplotlib
import pytest

from tools import transcripts
from tools.public_surface import exported
from tools.transcripts import PAGES, ROOT

FLAGS = doctest.NORMALIZE_WHITESPACE
WITH_EXAMPLES = [p for p in sorted((ROOT / "src").rglob("*.py")) if ">>>" in p.read_text("utf-8")]


@pytest.fixture(autouse=True)
def scratch_folder(tmp_path, monkeypatch):
    matplotlib.use("agg")
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    monkeypatch.chdir(tmp_path)


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.MULTILINE | re.DOTALL)


def stable_words(text):
    """Without what differs between machines: errors, which are partly rounding, and fits whose likelihood is flat."""
    text = re.sub(r"(?m)^  (sichel|generalized_negative_binomial) .*", "", text)
    text = re.sub(r"(?<= )(-?\d(\.\d)?e[-+]\d\d|0)(?=\s)", "error", text)
    return [re.sub("-{3,}", "---", " ".join(row.split())) for row in text.splitlines()]


@pytest.mark.parametrize("page", [p for p in PAGES if blocks(p, "(?:console|pycon)")], ids=lambda page: page.name)
def test_the_commands_and_then_the_python_examples_print_what_is_shown(page):
    text = page.read_text("utf-8")
    assert stable_words(transcripts.with_real_output(text)) == stable_words(text), "run python -m tools.transcripts"
    test = doctest.DocTestParser().get_doctest("\n".join(blocks(page, "pycon")), {}, page.name, None, 0)
    assert doctest.DocTestRunner(optionflags=FLAGS).run(test).failed == 0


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


def test_the_site_builds_without_a_warning_and_lists_just_the_public_names(tmp_path):
    command = [sys.executable, "-m", "sphinx", "--quiet", "--fail-on-warning", ROOT / "docs", site := tmp_path / "site"]
    subprocess.run(command, check=True)
    listed = set(
        re.findall(r'<dt class="sig sig-object py" id="tailwave\.([\w.]+)"', (site / "api.html").read_text("utf-8"))
    )
    assert {name for name, _ in exported()} | {
        "Reinsured.premiums",
        "models.risk.Risk.tvar",
        "Wang.calibrated",
    } <= listed
    pinned = set(re.findall(r"\w+", (ROOT / "tests/public_api.txt").read_text()))
    assert {name.split(".")[-1] for name in listed} <= pinned
    assert "reinstat" in (site / "searchindex.js").read_text("utf-8")
