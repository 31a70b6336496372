"""Users' text, such as a case's or a file's name, where it could be taken for more than text."""

import os
import re
import shlex
from collections.abc import Iterable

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
