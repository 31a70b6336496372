"""A file's bytes and text, within the limits on size."""

import codecs
from pathlib import Path

from platoon_nodes.core.errors import InputError

MAX_BYTES = 200_000_000
MAX_ROWS = 2_000_000
MAX_CELLS = 10_000_000

# UTF-32 comes first, because its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "UTF-32",
    codecs.BOM_UTF32_BE: "UTF-32",
    codecs.BOM_UTF16_LE: "UTF-16",
    codecs.BOM_UTF16_BE: "UTF-16",
}
SAVE_AS = "save the table as CSV or .xlsx"


def check_size(path: Path, *, size: int = 0, rows: int = 0, cells: int = 0) -> None:
    if size > MAX_BYTES or rows > MAX_ROWS or cells > MAX_CELLS:
        raise InputError(
            f"{path}: is over the limit of {MAX_BYTES / 1e6:g} MB, {MAX_ROWS:,} rows or "
            f"{MAX_CELLS:,} cells; keep only the rows and columns that you need"
        )


def read_bytes(path: Path) -> bytes:
    try:
        check_size(path, size=path.stat().st_size)
        with path.open("rb") as file:
            data = file.read(MAX_BYTES + 1)  # A pipe does not tell its size.
    except OSError as error:
        raise InputError(f"{path}: cannot be read: {error.strerror or error}") from error
    check_size(path, size=len(data))
    return data


def decode(path: Path, data: bytes) -> tuple[str, str]:
    """The text with its lines ended by LF, and the name of its encoding."""
    for encoding in _encodings(data):
        try:
            text = data.decode(encoding)
        except UnicodeError:
            continue
        text = text.rstrip("\0\x1a").replace("\ufeff", "")
        if "\0" not in text:
            return text.replace("\r\n", "\n").replace("\r", "\n"), encoding
    raise InputError(f"{path}: is not text, or is damaged; {SAVE_AS}")


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return [encoding]
    # Without a mark, UTF-16 shows in the zero that fills one half of each digit.
    start = data[:2000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if abs(even - odd) > len(start) / 4:
        return ["UTF-16-LE" if odd > even else "UTF-16-BE"]
    return ["UTF-8", "Windows-1252", "Latin-1"]
