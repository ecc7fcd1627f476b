"""From a file as people save it to plain UTF-8, and the errors that point back into it."""

from __future__ import annotations

import codecs
import importlib
import re
import zlib
from pathlib import Path

MOST_BYTES = 512 * 2**20

# The modules are imported on demand, since a Python may be built without the last two.
_PACKERS = {".gz": "gzip", ".bz2": "bz2", ".xz": "lzma"}
_PACKED = re.compile(rb"(?P<gzip>\x1f\x8b)|(?P<bz2>BZh\d1AY&SY)|(?P<lzma>\xfd7zXZ\0)")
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
    return (Path(path.stem) if path.suffix.lower() in _PACKERS else path).suffix.lower()


def save(path: Path, text: str) -> None:
    """In UTF-8, packed as the name asks. The same text gives the same bytes."""
    data = text.encode()
    if packer := _PACKERS.get(path.suffix.lower()):
        options = {"compresslevel": 6, "mtime": 0} if packer == "gzip" else {}
        data = importlib.import_module(packer).compress(data, **options)
    path.write_bytes(data)


def load(path: Path) -> bytes:
    """The text of a file, packed or not, in UTF-8."""
    raw = _contents(path)
    if raw.isascii() and b"\0" not in raw:
        return raw
    text = _decoded(path, raw)
    if "\0" in text:
        raise broken(path, None, "this is neither text nor text packed by gzip, bzip2 or xz")
    for odd, plain in _LOOKALIKES.items():
        text = text.replace(odd, plain)
    return text.encode()


def _contents(path: Path) -> bytes:
    too_large = broken(path, None, f"the text is over the limit of {MOST_BYTES >> 20} MiB")
    if path.stat().st_size > MOST_BYTES:
        raise too_large
    pieces, size = [], 0
    with path.open("rb") as file:
        stream = file
        damage: tuple[type[Exception], ...] = ()
        if packed := _PACKED.match(file.peek(10)):
            packer = importlib.import_module(str(packed.lastgroup))
            stream = packer.open(file)
            damage = OSError, EOFError, getattr(packer, "LZMAError", zlib.error)
        try:
            while piece := stream.read(2**24):
                pieces.append(piece)
                size += len(piece)
                if size > MOST_BYTES:
                    raise too_large
        except damage as error:
            raise broken(path, None, f"the packed data is damaged ({error})") from None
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
