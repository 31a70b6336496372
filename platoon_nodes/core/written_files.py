"""A command's share of a folder: the files that it wrote, and that nobody has changed since.

The hidden file `.COMMAND.files` has a line of JSON for each, and the last line on a file holds. A
bare name is added before the file is written, so that a killed command's files are known too. When
the command ends, [name, fingerprint] follows. From then on a file that differs is the user's.
"""

import hashlib
import json
import os
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from platoon_nodes.core.errors import InputError, RunError
from platoon_nodes.core.files import writing

_HASHED_BYTES = 2**22  # of a longer file, the rest counts by its length


def _fingerprint(path: Path) -> str:
    """Empty where there is no such file."""
    try:
        with path.open("rb") as file:
            digest = hashlib.sha256(file.read(_HASHED_BYTES)).hexdigest()
        return f"{path.stat().st_size} {digest[:24]}"
    except OSError:
        return ""


def _place(path: Path) -> Path:
    """The absolute path. A link is itself, and not the file that it names."""
    return Path(os.path.realpath(path.parent), path.name)


class WrittenFiles:
    """`implied` names files that are the command's own unless the list says otherwise."""

    def __init__(self, folder: Path, command: str, implied: Iterable[str] = ()) -> None:
        self._folder, self._command, self._implied = folder.resolve(), command, list(implied)
        self._path = folder / f".{command}.files"

    def listed(self) -> dict[Path, str | None]:
        """Each file's fingerprint. A folder may be a stranger's, so what is outside is left out."""
        found: dict[Path, str | None] = {self._folder / name: None for name in self._implied}
        for line in self._path.read_bytes().splitlines() if self._path.is_file() else []:
            with suppress(ValueError, TypeError, OSError, RecursionError):
                entry = json.loads(line)
                name, fingerprint = (entry, None) if isinstance(entry, str) else entry
                found[_place(self._folder / name)] = fingerprint
        return {path: mark for path, mark in found.items() if self._folder in path.parents}

    def paths(self) -> set[Path]:
        """The files that are there, and are still the command's own."""
        return {
            path
            for path, fingerprint in self.listed().items()
            if os.path.isfile(path) and not path.is_symlink()
            if fingerprint is None or fingerprint == _fingerprint(path)
        }

    def check(self, paths: Iterable[Path]) -> None:
        """Refuse to go on if writing these would replace a file of the user's."""
        there = [path for path in paths if os.path.lexists(path)]
        own = self.paths() if there else set()
        for path in there:
            if _place(path) not in own:
                raise InputError(
                    f"this would overwrite {path}, which is not as `platoon {self._command}` "
                    "wrote it; move that file, or choose another folder"
                )

    def add(self, paths: Iterable[Path]) -> None:
        """Note files that are about to be written."""
        self._append(self._names(paths))

    def settle(self, paths: Iterable[Path] | None = None) -> None:
        """Note the content of these files, or else of all that were added."""
        if paths is None:
            paths = (path for path, fingerprint in self.listed().items() if fingerprint is None)
        self._append([[name, _fingerprint(self._folder / name)] for name in self._names(paths)])

    @contextmanager
    def settling(self) -> Iterator[None]:
        """Settle the files once the command has written them, however it ends."""
        try:
            yield
        finally:
            with suppress(RunError):  # on a full disk, the bare names still stand
                self.settle()

    def discard(self) -> None:
        """Remove the command's own files, the newest first, and the subfolders left empty."""
        own = self.paths()
        for path in reversed(self.listed()):
            if path in own:
                with writing(path):
                    path.unlink()
            for parent in path.relative_to(self._folder).parents[:-1]:
                with suppress(OSError):
                    (self._folder / parent).rmdir()
        self.forget()

    def forget(self) -> None:
        """Begin an empty list, and leave the files."""
        self._implied = []
        with writing(self._path):
            self._path.unlink(missing_ok=True)

    def _names(self, paths: Iterable[Path]) -> list[str]:
        inside = (path for path in map(_place, paths) if path.is_relative_to(self._folder))
        return [str(path.relative_to(self._folder)) for path in inside]

    def _append(self, entries: list[str] | list[list[str]]) -> None:
        if entries:
            flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT | os.O_NOFOLLOW
            with writing(self._path), open(os.open(self._path, flags, 0o666), "wb") as file:
                file.write("".join(json.dumps(entry) + "\n" for entry in entries).encode())
