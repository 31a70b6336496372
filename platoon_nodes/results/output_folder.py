"""A folder that a command writes: its lock, its version, and the list of what the command wrote.

The list is the hidden file `.COMMAND.files`. It has a line of JSON for each file, and the last line
on a file holds. A bare name is added before the file is written, so that a killed command's files
are known too. When the command ends, [name, fingerprint] follows. From then on a file that differs
is the user's, and no command removes or replaces a file of the user's.
"""

import errno
import hashlib
import json
import os
import re
import time
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from itertools import count
from pathlib import Path
from typing import ClassVar

from platoon_nodes.core.errors import InputError, RunError
from platoon_nodes.core.files import replacing, write_text, writing
from platoon_nodes.results.file_shapes import Form, read_json

RUNS = Path("runs")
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


def file_name(text: str) -> str:
    """A user's text, cut down to what is safe in the name of a file."""
    return re.sub(r"[^\w.-]+", "_", text)[:60].strip("._-") or "unnamed"


def make_folder(path: Path, *, exist_ok: bool = True) -> bool:
    """Make a folder and those above it. Gives False if it had to be new, and is not."""
    try:
        path.mkdir(parents=True, exist_ok=exist_ok)
    except OSError as error:
        if not exist_ok and os.path.lexists(path):
            return False
        kind = RunError if error.errno in (errno.ENOSPC, errno.EDQUOT) else InputError
        raise kind(f"cannot make the folder {path}: {error.strerror}") from None
    return True


def new_folder(name: str) -> Path:
    """A new folder under runs/, named by the time and `name`."""
    stem = time.strftime("%Y%m%d-%H%M%S-") + file_name(name)
    paths = (RUNS / (stem if attempt == 1 else f"{stem}-{attempt}") for attempt in count(1))
    return next(path for path in paths if make_folder(path, exist_ok=False))


class OutputFolder:
    """One command's share of a folder. Each kind of output is a subclass.

    Within `held`, a command calls `check` before its work, `clear` to remove its earlier output,
    and `add` or `write` for each new file.
    """

    command: ClassVar[str]  # as in `platoon COMMAND`
    noun: ClassVar[str]  # what the folder holds, for messages
    manifest: ClassVar[str]  # the JSON file that marks the folder as of this kind
    version: ClassVar[int] = 1
    form: ClassVar[Form] = {}  # of the manifest, beside its version
    reserved: ClassVar[tuple[str, ...]] = ()  # names that must be free for a first output

    def __init__(self, path: Path) -> None:
        self.path = path
        self._root = path.resolve()
        self._list = path / f".{self.command}.files"
        self._has_added = False

    @contextmanager
    def held(self) -> Iterator[None]:
        """Make the folder, keep other commands out of it, and settle the files however this ends.

        The lock never outlives its process.
        """
        import fcntl  # here, so that what needs no lock works on a system without it

        make_folder(self.path)
        try:
            descriptor = os.open(self.path, os.O_RDONLY)
        except OSError as error:
            raise InputError(f"cannot use the folder {self.path}: {error.strerror}") from None
        try:
            try:
                fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
            except BlockingIOError:
                raise InputError(
                    f"another {self.noun} is running in {self.path}; wait for it, or choose "
                    "another folder"
                ) from None
            except OSError:  # some network file systems have no such locks
                pass
            yield
        finally:
            if self._has_added:
                self.settle(path for path, mark in self.listed().items() if mark is None)
            os.close(descriptor)

    def read_manifest(self) -> dict[str, object] | None:
        """The manifest, or None where there is none. That of a newer release is refused."""
        path, form = self.path / self.manifest, {"version": int, **self.form}
        fault = "is damaged, or is not this command's"
        return read_json(path, form, self.version, fault) if path.exists() else None

    def write_manifest(self, fields: Mapping[str, object]) -> None:
        """Write the manifest: the version, and then these fields."""
        text = json.dumps({"version": self.version, **fields}, allow_nan=False, indent=1)
        write_text(self.path / self.manifest, text + "\n")

    def holds_earlier(self) -> bool:
        """Whether the folder holds an earlier output of this kind."""
        return self.read_manifest() is not None

    def unlisted(self) -> Iterable[str]:
        """Files of an earlier output that are the command's own unless the list says otherwise."""
        return ()

    def listed(self) -> dict[Path, str | None]:
        """Each file's fingerprint. A folder may be a stranger's, so what is outside is left out."""
        found: dict[Path, str | None] = {}
        for line in self._list.read_bytes().splitlines() if self._list.is_file() else []:
            with suppress(ValueError, TypeError, OSError, RecursionError):
                entry = json.loads(line)
                name, fingerprint = (entry, None) if isinstance(entry, str) else entry
                found[_place(self._root / name)] = fingerprint
        return {path: mark for path, mark in found.items() if self._root in path.parents}

    def _claimed(self) -> dict[Path, str | None]:
        return {**{self._root / name: None for name in self.unlisted()}, **self.listed()}

    def own_files(self) -> set[Path]:
        """The files that are there, and are still as the command wrote them."""
        return {
            path
            for path, fingerprint in self._claimed().items()
            if os.path.isfile(path) and not path.is_symlink()
            if fingerprint is None or fingerprint == _fingerprint(path)
        }

    def check(self, paths: Iterable[Path], *, overwrite: bool) -> None:
        """Refuse to write these over a file of the user's, or unasked over an earlier output."""
        paths, own = list(paths), set()
        for folder in {self.path, *self.path.parents, *(path.parent for path in paths)}:
            if folder.exists() and not folder.is_dir():
                raise InputError(f"{folder}: expected a folder, but a file is in the way")
        if not self.holds_earlier():
            paths += [self.path / name for name in self.reserved]
        elif overwrite:
            own = self.own_files()
        else:
            raise InputError(
                f"{self.path} holds an earlier {self.noun}; choose another, or add --overwrite"
            )
        for path in paths:
            if os.path.lexists(path) and _place(path) not in own:
                raise InputError(
                    f"this would overwrite {path}, which is not as `platoon {self.command}` "
                    "wrote it; move that file, or choose another folder"
                )

    def clear(self) -> None:
        """Remove any earlier output, the newest file first, and the subfolders left empty."""
        if self.holds_earlier():
            own = self.own_files()
            for path in reversed(self._claimed()):
                if path in own:
                    with writing(path):
                        path.unlink()
                for parent in path.relative_to(self._root).parents[:-1]:
                    with suppress(OSError):
                        (self._root / parent).rmdir()
        with writing(self._list):
            self._list.unlink(missing_ok=True)

    def add(self, *paths: Path) -> None:
        """List files that are about to be written, and make their folders."""
        self._has_added = True
        self._append(self._names(paths))
        for folder in {path.parent for path in paths}:
            make_folder(folder)

    def write(self, path: Path, content: str | bytes) -> None:
        """List a file, and write it whole or not at all."""
        self.add(path)
        with replacing(path) as scratch:
            scratch.write_bytes(content.encode() if isinstance(content, str) else content)

    def settle(self, paths: Iterable[Path]) -> None:
        """List these files with their content as it is now."""
        with suppress(RunError):  # on a full disk, any bare names still stand
            self._append([[name, _fingerprint(self._root / name)] for name in self._names(paths)])

    def _names(self, paths: Iterable[Path]) -> list[str]:
        inside = (path for path in map(_place, paths) if path.is_relative_to(self._root))
        return [str(path.relative_to(self._root)) for path in inside]

    def _append(self, entries: list[str] | list[list[str]]) -> None:
        if entries:
            flags = os.O_WRONLY | os.O_APPEND | os.O_CREAT | os.O_NOFOLLOW
            with writing(self._list), open(os.open(self._list, flags, 0o666), "wb") as file:
                file.write("".join(json.dumps(entry) + "\n" for entry in entries).encode())
