"""Writing files so that a crash or a full disk loses nothing that was there."""

import errno
import fcntl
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


@contextmanager
def replacing(path: Path) -> Iterator[Path]:
    """Yield a scratch path, which takes the place of `path` once it is written whole."""
    scratch = path.with_name(f".{path.stem}.{os.getpid()}.part{path.suffix}")
    with writing(path):
        try:
            yield scratch
            os.replace(scratch, path)
        finally:
            scratch.unlink(missing_ok=True)


def check_target(path: Path, header: str, kind: str, *, overwrite: bool) -> None:
    """Only an earlier file with this header, or an empty one, is replaced unasked."""
    if path.is_dir():
        raise InputError(f"--out {path}: this is a folder; name a file, such as gains.yaml")
    if not path.parent.is_dir():
        raise InputError(f"--out {path}: there is no folder {path.parent}")
    if path.exists() and not overwrite:
        with path.open("rb") as file:
            if file.read(len(header)) not in (b"", header.encode()):
                raise InputError(
                    f"--out {path}: this file is not a {kind}; --overwrite replaces it"
                )


def write_text(path: Path, text: str) -> None:
    """Replace a text file atomically."""
    with replacing(path) as scratch:
        scratch.write_text(text, encoding="utf-8")


@contextmanager
def locked(folder: Path, command: str) -> Iterator[None]:
    """Keep other commands from writing a folder. The lock never outlives its process."""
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
