"""Writing files so that a crash or a full disk loses nothing that was there."""

import errno
import os
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import count
from pathlib import Path

from platoon_nodes.core.errors import InputError, RunError

CONFIG = Path(__file__).resolve().parent.parent / "config"
RUNS = Path("runs")


@contextmanager
def writing(path: Path) -> Iterator[None]:
    """Turn a failure to write `path`, such as a full disk, into a clear error."""
    try:
        yield
    except OSError as error:
        raise RunError(f"cannot write {path}: {error.strerror or error}") from error


def _nameless(folder: Path) -> int | None:
    """A new file with no name, or None on a file system that has none such, like NFS."""
    try:
        return os.open(folder, os.O_TMPFILE | os.O_WRONLY, 0o666)
    except (AttributeError, OSError):
        return None


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, with no extension, which becomes `path` once it is written whole.

    Until then the file has no name in the folder, so even a killed process leaves nothing there.
    """
    part = path.with_name(f".{os.urandom(8).hex()}.part")
    with writing(path):
        descriptor = _nameless(path.parent)
        try:
            scratch = part if descriptor is None else Path(f"/proc/self/fd/{descriptor}")
            yield scratch
            if descriptor is not None:  # Python follows /proc's link only if given a descriptor
                os.link(scratch, part, src_dir_fd=descriptor)
            os.replace(part, path)
        finally:
            if descriptor is not None:
                os.close(descriptor)
            part.unlink(missing_ok=True)


def write_text(path: Path, text: str) -> None:
    """Replace a text file atomically."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


@contextmanager
def locked(folder: Path, command: str) -> Iterator[None]:
    """Keep other commands from writing a folder. The lock never outlives its process."""
    import fcntl  # here, so that what needs no lock works on a system without it

    try:
        descriptor = os.open(folder, os.O_RDONLY)
    except OSError as error:
        raise InputError(f"cannot use the folder {folder}: {error.strerror}") from None
    try:
        try:
            fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except BlockingIOError:
            raise InputError(
                f"another {command} is running in {folder}; wait for it, or choose another folder"
            ) from None
        except OSError:  # some network file systems have no such locks
            pass
        yield
    finally:
        os.close(descriptor)


def file_name(text: str) -> str:
    return re.sub(r"[^\w.-]+", "_", text)[:60].strip("._-") or "unnamed"


def make_folder(out: Path | None, name: str) -> Path:
    """The folder `out`, or else a new one under runs/."""
    try:
        if out is not None:
            out.mkdir(parents=True, exist_ok=True)
            return out
        RUNS.mkdir(exist_ok=True)
        stem = time.strftime("%Y%m%d-%H%M%S-") + file_name(name)
        for attempt in count(1):
            folder = RUNS / (stem if attempt == 1 else f"{stem}-{attempt}")
            try:
                folder.mkdir()
            except FileExistsError:
                continue
            return folder
    except OSError as error:
        kind = RunError if error.errno in (errno.ENOSPC, errno.EDQUOT) else InputError
        raise kind(f"cannot make the folder {out or RUNS}: {error.strerror}") from None
    raise AssertionError
