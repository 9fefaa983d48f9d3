"""A damaged cache of compiled code changes no answer, and is mended."""

import runpy

import numba
import numpy as np
import pytest

LOOP = """
from tailwave.special.compiled import _kernel

@_kernel
def double(x, out):
    out[0] = 2 * x[0]
"""

DAMAGES = {
    "truncated": lambda whole: whole[: len(whole) // 2],
    "garbage": lambda whole: b"garbage",
    "a hole": lambda whole: whole[:200] + bytes(400) + whole[600:],  # machine code with one would still unpickle
}


@pytest.fixture
def start(tmp_path, monkeypatch, capsys):
    """Loads and runs a loop as a new process would, and gives what numba says of its cache."""
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path / "cache"))
    monkeypatch.setattr(numba.config, "DEBUG_CACHE", True)
    (source := tmp_path / "loop.py").write_text(LOOP)

    def run():
        out = np.zeros(1)
        runpy.run_path(str(source), run_name=__name__)["double"](np.array([21.0]), out)
        assert out[0] == 42
        return capsys.readouterr().out

    return run


@pytest.mark.parametrize("files", ["*.nbi", "*.nbc", "*.sha256"])
@pytest.mark.parametrize("damage", DAMAGES)
def test_a_damaged_file_is_compiled_anew_and_then_used_again(start, tmp_path, files, damage):
    start()
    for file in tmp_path.rglob(files):
        file.write_bytes(DAMAGES[damage](file.read_bytes()))
    assert "data saved" in start()
    assert "data loaded" in start()


def test_a_cache_that_cannot_be_mended_is_done_without(start, tmp_path):
    start()
    (index,) = tmp_path.rglob("*.nbi")
    index.unlink()
    index.mkdir()
    assert "data loaded" not in start()
