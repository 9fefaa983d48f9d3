"""``tailwave examples``: the files that the manual uses, for those who have no clone."""

from pathlib import Path
from typing import Annotated

import typer

from tailwave.base.errors import InputError
from tailwave.cli import terminal
from tailwave.files import output

_PACKAGE = Path(__file__).parents[1]
_PLACES = _PACKAGE / "examples", _PACKAGE.parents[1] / "examples"  # in a wheel, and in a clone


def examples(folder: Annotated[Path, typer.Argument(help="Where to put them.")] = Path("examples")) -> None:
    """Copy the manual's example files into a folder. A file that is there already is left as it is."""
    source = next(place for place in _PLACES if place.is_dir())
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot make the folder {folder}: {error.strerror}") from None
    files = sorted(path for path in source.iterdir() if path.is_file())
    kept = [path.name for path in files if (folder / path.name).exists()]
    for path in (path for path in files if path.name not in kept):
        output.write(folder / path.name, path.read_bytes())
    terminal.tell("wrote", [f"{len(files) - len(kept)} files in {folder}"])
    terminal.tell("note", [f"{len(kept)} were there already, and were left as they are"] * bool(kept))
