"""Compressed files, unpacked no further than the limit."""

import bz2
import gzip
import io
import lzma
import zipfile
import zlib
from collections.abc import Callable
from typing import Any

from tailwave.base.errors import InputError
from tailwave.files.tables import limits

_OPENERS: dict[tuple[bytes, ...], Callable[[io.BytesIO], Any]] = {
    (b"\x1f\x8b",): gzip.open,
    tuple(b"BZh%d1AY&SY" % level for level in range(1, 10)): bz2.open,
    (b"\xfd7zXZ\x00",): lzma.open,
}
_DAMAGE = (OSError, EOFError, zlib.error, lzma.LZMAError, zipfile.BadZipFile, RuntimeError, ValueError)


def unpacked(content: bytes) -> bytes:
    """The content of a gzip, bzip2 or xz file, or of a zip that holds one file. Any other is given back."""
    opener = next((opener for starts, opener in _OPENERS.items() if content.startswith(starts)), None)
    try:
        if opener:
            size = 0
            with opener(io.BytesIO(content)) as file:  # first only measured, which takes no memory
                while block := file.read(2**22):
                    limits.check_unpacked(size := size + len(block))
            return bytes(opener(io.BytesIO(content)).read())
        if content.startswith(b"PK\x03\x04"):
            zipped = archive(content)
            names = [name for name in zipped.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")]
            return zipped.read(names[0]) if len(names) == 1 else content
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"it cannot be unpacked, and may be damaged or cut short: {error}") from None
    return content


def archive(content: bytes) -> zipfile.ZipFile:
    """A zip file within the limit. A member is never read beyond the size that it states."""
    try:
        zipped = zipfile.ZipFile(io.BytesIO(content))
    except _DAMAGE as error:
        raise InputError(f"it is not a readable xlsx or ods workbook, or zip file: {error}") from None
    limits.check_unpacked(sum(member.file_size for member in zipped.infolist()))
    return zipped
