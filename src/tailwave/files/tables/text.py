"""A file's bytes, and its text in whatever encoding."""

import codecs
import os
import re
from pathlib import Path

from tailwave.base.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_ALPHABETS = ["cp1251", "cp1253", "cp1255", "cp1256"]
_SYLLABARIES = ["cp932", "gb18030", "cp949", "cp950"]


def read_bytes(path: Path, most: int) -> bytes:
    """The file's content, if it has at most `most` bytes."""
    chunks, size = [], 0
    try:
        with path.open("rb") as file:
            stated = os.fstat(file.fileno()).st_size  # a pipe states none, so the chunks are counted too
            while max(size, stated) <= most and (chunk := file.read(max(stated + 1, 2**20))):
                chunks.append(chunk)
                size += len(chunk)
    except (OSError, ValueError) as error:
        raise InputError(f"cannot read {path}: {getattr(error, 'strerror', None) or error}") from None
    if max(size, stated) > most:
        raise InputError(f"{path} is larger than the limit of {most // 2**20:,} MB")
    return b"".join(chunks)


def decode(content: bytes, encoding: str | None = None) -> tuple[str, list[str]]:
    """The text with plain line ends, and a note if the encoding had to be guessed."""
    notes = []
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), encoding)
    if encoding is None and (start := content[:4096]).count(0) > len(start) // 4:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    try:
        text = content.decode(encoding or "utf-8")
    except LookupError:
        raise InputError(f"unknown encoding {encoding!r}; try cp1252, cp1250 or utf-8") from None
    except UnicodeError as error:
        if encoding:
            raise InputError(f"the file is not valid {encoding}: {error}") from None
        guessed = _code_page(content)
        text = content.decode(guessed, errors="replace")
        notes.append(f"the file is not valid Unicode and was read as {guessed}; --encoding names another")
    text = text.rstrip("\x00\x1a").lstrip("\ufeff")
    if "\x00" in text:
        raise InputError("the file is not text")
    if "\r" in text and "\r" in (text := text.replace("\r\r\n", "\n").replace("\r\n", "\n")):
        text = text.replace("\r", "\n")
    return text, notes


def _code_page(content: bytes) -> str:
    """Accents scattered among plain letters cannot be told apart, and are taken as Western European."""
    lenient = content.decode("utf-8", errors="replace")
    if 2 * lenient.count("\ufffd") < len(lenient) - len(lenient.encode("ascii", errors="ignore")):
        return "utf-8"  # with a few stray bytes
    if words := re.findall(rb"[\x81-\xfe]{4,}", content[: 2**20])[:2000]:
        from charset_normalizer import from_bytes

        letters = [word.decode("cp1251", errors="replace") for word in words]
        alphabetic = all(word.isalpha() and (word.islower() or word.istitle()) for word in letters)
        if best := from_bytes(b" ".join(words), cp_isolation=_ALPHABETS + _SYLLABARIES * (not alphabetic)).best():
            return best.encoding
    return "cp1252"
