"""From a file as people save it to plain UTF-8, and the errors that point back into it."""

from __future__ import annotations

import codecs
import gzip
import zlib
from pathlib import Path

MOST_BYTES = 512 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LOOKALIKES = {"\ufeff": "", "\u00a0": " ", "\u202f": " ", "\u2212": "-"}


class FormatError(ValueError):
    """A file that is broken or past a limit. `line` is None if no one line is at fault."""

    line: int | None = None


class FormatWarning(UserWarning):
    """A file that other solvers may read differently."""


def place(path: Path, line: int | None) -> str:
    return f"{path}, line {line}" if line else str(path)


def broken(path: Path, line: int | None, cause: str) -> FormatError:
    error = FormatError(f"{place(path, line)}: {cause}")
    error.line = line
    return error


def quoted(word: str) -> str:
    return repr(word if len(word) <= 60 else word[:57] + "...")


def suffix(path: Path) -> str:
    """The suffix that names the format, as in model.MPS.gz."""
    return Path(path.name.lower().removesuffix(".gz")).suffix


def load(path: Path) -> bytes:
    """The text of a file, gzipped or not, in UTF-8."""
    raw = _contents(path)
    if raw.isascii() and b"\0" not in raw:
        return raw
    text = _decoded(path, raw)
    if "\0" in text:
        raise broken(path, None, "this is neither text nor gzipped text")
    for odd, plain in _LOOKALIKES.items():
        text = text.replace(odd, plain)
    return text.encode()


def _contents(path: Path) -> bytes:
    too_large = broken(path, None, f"the text is over the limit of {MOST_BYTES >> 20} MiB")
    if path.stat().st_size > MOST_BYTES:
        raise too_large
    pieces, size = [], 0
    with path.open("rb") as file:
        stream = gzip.GzipFile(fileobj=file) if file.peek(2)[:2] == b"\x1f\x8b" else file
        try:
            while piece := stream.read(2**24):
                pieces.append(piece)
                size += len(piece)
                if size > MOST_BYTES:
                    raise too_large
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise broken(path, None, f"the gzip data is damaged ({error})") from None
    return b"".join(pieces)


def _decoded(path: Path, raw: bytes) -> str:
    wide = next((name for mark, name in _MARKS if raw.startswith(mark)), None)
    if wide is None and raw[:4].count(0) == 2:
        wide = "utf-16-be" if raw[0] == 0 else "utf-16-le"
    for encoding in (wide,) if wide else ("utf-8", "cp1252", "latin-1"):
        try:
            return raw.decode(encoding)
        except UnicodeDecodeError:
            continue
    raise broken(path, None, f"this starts as {wide} text, but is not")
