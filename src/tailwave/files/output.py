"""Writing the files that a command is asked for, without harm to any that exist."""

import os
import shutil
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path

from tailwave.base.errors import InputError


def check(path: Path, inputs: Iterable[Path]) -> None:
    """Refuse, before the work is done, a path that is one of the inputs or that cannot be written."""
    with _writing(path) as (target, temporary):
        if target.exists() and any(source.exists() and target.samefile(source) for source in inputs):
            raise InputError(f"{path} is an input of this command, and would be lost. Choose another name")
        if target.is_dir():
            raise InputError(f"cannot write {path}: it is a folder")
        if not target.parent.is_dir():
            folder = (target if path.is_symlink() else path).parent
            raise InputError(f"cannot write {path}: there is no folder {folder}")
        if temporary:
            temporary.touch()


def write(path: Path, content: str | bytes) -> None:
    """Write beside the file and then rename, so that a failure leaves no half of one.

    A file that is replaced keeps its mode, and a link its target.
    """
    with _writing(path) as (target, temporary):
        with (temporary or path).open("wb") as file:
            if temporary and target.exists():
                shutil.copymode(target, temporary)
            file.write(content.encode() if isinstance(content, str) else content)
        if temporary:
            temporary.replace(target)


@contextmanager
def _writing(path: Path) -> Iterator[tuple[Path, Path | None]]:
    """The file behind any links, and a name beside it. A device or a pipe has none, and is written to directly."""
    try:
        target = Path(os.path.realpath(path))
        if target.is_symlink():
            raise InputError(f"cannot write {path}: its links run in a circle")
        is_device = path.exists() and not (path.is_file() or path.is_dir())
        temporary = None if is_device else target.parent / f".tailwave.{os.getpid()}.tmp"
        try:
            yield target, temporary
        finally:
            if temporary and temporary.exists():
                temporary.unlink()
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from None
