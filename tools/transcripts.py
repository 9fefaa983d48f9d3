"""Run the manual's commands, and write what they print under them: python -m tools.transcripts [PAGE...]

A page's ``console`` blocks run in order, in one folder that starts with the examples. A ``toml`` block that opens with
"# Add to FILE" is added to that file when its turn comes. What a command sends to a file with ``>`` is not shown.
"""

import io
import re
import shlex
import shutil
import sys
import tempfile
from contextlib import chdir, redirect_stderr, redirect_stdout
from pathlib import Path

from tailwave.cli import main

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]

_BLOCK = re.compile(r"^```(console|toml)\n(.*?)^```", re.MULTILINE | re.DOTALL)


def printed(line: str) -> str:
    """What a terminal would show of a command."""
    command, _, file = line.removeprefix("$ tailwave ").partition(" > ")
    shown = io.StringIO()
    try:
        with redirect_stdout(io.StringIO() if file else shown), redirect_stderr(shown):
            main(shlex.split(command))
    except SystemExit as stop:
        if stop.code:
            raise RuntimeError(f"{line} failed: {shown.getvalue()}") from None
    return shown.getvalue()


def with_real_output(text: str) -> str:
    """A page's text, with its commands run in the current folder."""

    def run(block: re.Match[str]) -> str:
        if block[1] == "console":
            lines = re.findall(r"^\$ .*", block[2], re.MULTILINE)
            return "```console\n" + "".join(f"{line}\n{printed(line)}" for line in lines) + "```"
        if added := re.match(r"# Add to (\S+)\n", block[2]):
            with Path(added[1]).open("a", encoding="utf-8") as file:
                file.write(f"\n{block[2]}")
        return block[0]

    return _BLOCK.sub(run, text)


if __name__ == "__main__":
    for page in [Path(name).resolve() for name in sys.argv[1:]] or PAGES:
        with tempfile.TemporaryDirectory() as folder, chdir(folder):
            shutil.copytree(ROOT / "examples", "examples")
            page.write_text(with_real_output(page.read_text("utf-8")), "utf-8")
