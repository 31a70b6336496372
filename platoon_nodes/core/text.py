"""Text for people: lists in words, and users' names where they could be taken for more."""

import os
import re
import shlex
from collections.abc import Iterable, Sequence

# Control codes but for tab and newline, and the stand-ins for bytes that are not UTF-8.
_UNPRINTABLE = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def _escape(found: re.Match[str]) -> str:
    code = ord(found[0])
    if 0xDC80 <= code <= 0xDCFF:  # it stands for a byte
        code -= 0xDC00
    return f"\\x{code:02x}" if code < 256 else f"\\u{code:04x}"


def printable(text: str) -> str:
    """The text with whatever a terminal would obey, or UTF-8 cannot hold, spelt out."""
    return _UNPRINTABLE.sub(_escape, text)


def storable_name(name: str) -> str:
    """The name for a copy of a file, which a scenario must be able to hold."""
    return re.sub("[\ud800-\udfff]", "_", name)


def command_line(words: Iterable[str]) -> str:
    """A printable command, from which a shell gets these very words."""

    def quoted(word: str) -> str:
        if not _UNPRINTABLE.search(word):
            return shlex.quote(word)
        letters = (
            chr(byte) if 32 <= byte < 127 and byte not in b"\\'" else f"\\{byte:03o}"
            for byte in os.fsencode(word)
        )
        return f"$'{''.join(letters)}'"

    return " ".join(map(quoted, words))


def abridged(items: Sequence[object], most: int) -> str:
    """The items with commas between them, or the first ones and how many more."""
    more = f" and {len(items) - most:,} more" if len(items) > most else ""
    return ", ".join(map(str, items[:most])) + more


def named_vehicles(numbers: Sequence[object], most: int = 10) -> str:
    """Vehicles in any order, such as: vehicles 4, 2 and 7 more."""
    return f"vehicle{'s' if len(numbers) > 1 else ''} {abridged(numbers, most)}"
