"""Reading files, and writing them so that a crash or a full disk loses nothing that was there."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from platoon_nodes.core.errors import InputError, RunError

CONFIG = Path(__file__).resolve().parent.parent / "config"


@contextmanager
def reading(path: Path) -> Iterator[None]:
    """Turn a failure to read `path` into a clear error."""
    try:
        yield
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror}") from None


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
