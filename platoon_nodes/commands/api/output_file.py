"""A file that the user names for a command to write: a plot, a report or a gains file.

It ends with a seal, a comment that holds the command's name and a hash of the rest. A command
replaces a file unasked only if that seal still holds, so an edited file counts as the user's.
"""

import hashlib
import os
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from platoon_nodes.commands.api.arguments import FORMATS, File
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.files import replacing

_LARGEST = 2**28  # bytes. No sealed file comes near, so a larger one is not read


def _seal(content: bytes, command: str) -> tuple[bytes, int]:
    """The seal in the form of a comment of this kind of file, and the place where it goes."""
    text = f"platoon {command}, sha256 {hashlib.sha256(content).hexdigest()}".encode()
    if content.startswith(b"\x89PNG"):
        chunk = b"tEXtComment\0" + text
        size, check = (n.to_bytes(4, "big") for n in (len(chunk) - 4, zlib.crc32(chunk)))
        return size + chunk + check, content.rfind(b"\0\0\0\0IEND")
    if content.startswith(b"%PDF"):
        return b"% " + text + b"\n", content.rfind(b"startxref")
    return (b"<!-- %s -->\n" if content.startswith(b"<") else b"# %s\n") % text, len(content)


def _sealed(content: bytes, command: str) -> bytes:
    seal, place = _seal(content, command)
    return content[:place] + seal + content[place:]


@dataclass(frozen=True)
class OutputFile:
    """Making one checks it, so a command is refused before its work and not after."""

    path: Path
    command: str
    option: str
    overwrite: bool

    def __post_init__(self) -> None:
        self._check()

    def _is_own(self) -> bool:
        """Whether the file is empty, or is as this command left it."""
        if self.path.is_symlink() or self.path.stat().st_size > _LARGEST:
            return False
        content = self.path.read_bytes()
        seal, end = _seal(content, self.command)
        rest = content[: end - len(seal)] + content[end:]
        return not content or _sealed(rest, self.command) == content

    def _check(self) -> None:
        path, named = self.path, f"{self.option} {self.path}"
        if path.is_dir():
            raise InputError(f"{named}: this is a folder; name a file")
        if not path.parent.is_dir():
            raise InputError(f"{named}: there is no folder {path.parent}")
        if path.exists() and not path.is_file():
            raise InputError(f"{named}: this is a device or a pipe; name a file")
        if os.path.lexists(path) and not (self.overwrite or self._is_own()):
            raise InputError(
                f"{named}: this file exists, and is not as `platoon {self.command}` wrote it; "
                "choose another name, or add --overwrite"
            )

    @contextmanager
    def writing(self) -> Iterator[Path]:
        """Yield the path to write, and then seal the file."""
        self._check()  # again, since the work may have taken long
        yield self.path
        with replacing(self.path) as scratch:
            scratch.write_bytes(_sealed(self.path.read_bytes(), self.command))


def out_file(
    value: File | None, command: str, overwrite: bool, option: str = "--out"
) -> OutputFile | None:
    """The file of an option, if one is asked for."""
    return None if value is None else OutputFile(Path(value), command, option, overwrite)


def plot_file(value: File | None, command: str, overwrite: bool) -> OutputFile | None:
    """The file of --plot, if one is asked for."""
    if value is not None and Path(value).suffix.lower().removeprefix(".") not in FORMATS:
        raise InputError(f"--plot {value}: expected a name that ends in .png, .svg, .pdf")
    return out_file(value, command, overwrite, "--plot")
