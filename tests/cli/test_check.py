import pytest

from tailwave.models import grid
from tailwave.solver import by_recursion


@pytest.mark.parametrize("name", ["paper", "catastrophe"])
def test_the_methods_agree_on_the_examples(command, root, name):
    status, out, _ = command("check", root / f"examples/{name}.toml", "--samples", 20_000, "--level", 0.99)
    assert status == 0
    assert "FFT and recursion" in out
    assert "FFT and simulation" in out


def test_a_disagreement_fails(command, root, monkeypatch):
    def without_a_line(book, size, method):
        return by_recursion.tabulate(type(book)(book.streams[1:], book.lines, book.step), size, method)

    monkeypatch.setattr(grid, "tabulate", without_a_line)
    status, out, _ = command("check", root / "examples/paper.toml", "--samples", 2000)
    assert status == 1
    assert "DISAGREE" in out


def test_a_method_that_does_not_apply_names_those_that_do(command, root):
    status, _, err = command("check", root / "examples/paper.toml", "--method", "panjer")
    assert status == 2
    assert "ambagaspitiya" in err


def test_reproduce_sets_our_table_beside_the_printed_one(command):
    status, out, _ = command("reproduce", "--table", 4)
    assert status == 0
    assert out.count(" paper ") == out.count(" tailwave ") > 0
