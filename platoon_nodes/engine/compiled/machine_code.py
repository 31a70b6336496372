"""Keeping compiled code between runs, and loading it without Numba, which is slow to start."""

import ctypes
import hashlib
import os
import stat
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, suppress
from functools import cache
from importlib.machinery import SourceFileLoader
from pathlib import Path
from types import CodeType
from typing import BinaryIO, NamedTuple

import llvmlite
import llvmlite.binding as llvm

from platoon_nodes.core.errors import RunError
from platoon_nodes.core.files import replacing
from platoon_nodes.core.process import aside
from platoon_nodes.core.progress import WAITING, announce

_PACKAGE = Path(__file__).resolve().parents[2]
_COMPILED = (
    *("core/columns.py", "core/draws.py", "core/time.py", "onboard/**/*.py", "world/**/*.py"),
    *("engine/loop.py", "engine/**/beacons.py", "engine/compiled/*.py"),
)
_CACHE_VARIABLE = "NUMBA_CACHE_DIR"
_PREFIX = f"loop-{sys.implementation.cache_tag}"  # each Python has bytecode of its own
_PRIVATE = 0o600
_ENTRY = ctypes.CFUNCTYPE(ctypes.c_int64, ctypes.c_void_p)
_ENGINES: list[llvm.ExecutionEngine] = []  # which own the code that was loaded


class MachineCode(NamedTuple):
    """A compiled function, as it is stored and loaded."""

    code: bytes  # an object file
    needs: list[str]  # the functions outside it that it calls


def _digest(*parts: bytes) -> str:
    return hashlib.sha256(b"\0".join(parts)).hexdigest()[:24]


def _meaning(part: object) -> object:
    """Python's code without its lines and its file, so that comments and layout do not count."""
    if isinstance(part, CodeType):
        names = part.co_names, part.co_varnames, part.co_freevars, part.co_argcount
        return part.co_code, names, [*map(_meaning, part.co_consts)]
    return sorted(map(repr, part)) if isinstance(part, frozenset) else part


@cache
def _source_digest() -> str:
    """Of all that the machine code can come from. Python keeps each file's bytecode."""
    paths = sorted(path for pattern in _COMPILED for path in _PACKAGE.glob(pattern))
    codes = (SourceFileLoader(path.stem, str(path)).get_code(path.stem) for path in paths)
    return _digest(repr([*map(_meaning, codes)]).encode())


def _machine() -> str:
    """All else that the code depends on. Hosts of several kinds may share one home folder."""
    settings = {k: x for k, x in os.environ.items() if k.startswith("NUMBA_")}
    settings.pop(_CACHE_VARIABLE, None)
    host = [llvm.get_process_triple(), llvm.get_host_cpu_name(), llvmlite.__version__]
    with suppress(RuntimeError):  # LLVM cannot list them on every processor
        host.append(llvm.get_host_cpu_features().flatten())
    return repr([host, sorted(settings.items())])


def _folders() -> Iterator[Path]:
    """Where the code may be kept, in order. Each installation and user has its own folders."""
    own = f"platoon_nodes-{_digest(os.fsencode(_PACKAGE), b'%d' % os.geteuid())}"
    if chosen := os.environ.get(_CACHE_VARIABLE):
        yield Path(chosen, own)
        return
    yield _PACKAGE / "engine" / "__pycache__"
    yield Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache"), own)


def _open_own(path: Path, flags: int) -> BinaryIO:
    """Open a file that only this user can have written: in a shared folder, any other may be bait.

    Neither the file nor its folder may be a link. Raises OSError.
    """
    folder = os.lstat(path.parent)
    if stat.S_ISDIR(folder.st_mode) and folder.st_uid == os.geteuid():
        descriptor = os.open(path, flags | os.O_NOFOLLOW | os.O_NONBLOCK, _PRIVATE)
        found = os.fstat(descriptor)
        others_can_write = found.st_mode & (stat.S_IWGRP | stat.S_IWOTH)
        if stat.S_ISREG(found.st_mode) and found.st_uid == os.geteuid() and not others_can_write:
            return open(descriptor, "rb")
        os.close(descriptor)
    raise PermissionError(f"{path} is not this user's alone")


def _read(path: Path) -> MachineCode | None:
    """None for a file that is missing, damaged, renamed or not this user's own."""
    try:
        with _open_own(path, os.O_RDONLY) as file:
            check, content = file.read().split(b"\n", 1)
    except (OSError, ValueError):
        return None
    if check.decode("latin-1") != _digest(path.name.encode(), content):
        return None
    needs, code = content.split(b"\n", 1)
    return MachineCode(code, needs.decode().split())


def _write(path: Path, made: MachineCode) -> None:
    """This also removes what was compiled from other source."""
    content = " ".join(made.needs).encode() + b"\n" + made.code
    with replacing(path) as scratch:
        scratch.touch(_PRIVATE)
        scratch.chmod(_PRIVATE)
        scratch.write_bytes(_digest(path.name.encode(), content).encode() + b"\n" + content)
    for old in path.parent.glob(f"{_PREFIX}-*"):
        if not old.name.startswith(f"{_PREFIX}-{_source_digest()}"):
            old.unlink(missing_ok=True)


def _key(description: str) -> str:
    return _digest(description.encode(), _machine().encode())


def _paths(key: str) -> list[Path]:
    return [folder / f"{_PREFIX}-{_source_digest()}-{key}.code" for folder in _folders()]


def is_kept(description: str) -> bool:
    """Whether `load` would find this code, and compile nothing."""
    return any(map(_read, _paths(_key(description))))


def _lock(file: BinaryIO) -> None:
    import fcntl

    with suppress(OSError):  # some network file systems have no such locks
        try:
            fcntl.lockf(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
        except (BlockingIOError, PermissionError):
            announce(WAITING)
            fcntl.lockf(file, fcntl.LOCK_EX)


def _name_unwritable(*paths: Path) -> None:
    announce(
        f"Compiled code cannot be kept in {' or in '.join(str(path.parent) for path in paths)}, so "
        f"each start compiles it anew. Set {_CACHE_VARIABLE} to a folder that you can write."
    )


def _kept(paths: list[Path], make: Callable[[], MachineCode]) -> MachineCode:
    """Of the processes that want the same code at once, one makes it and the others wait."""
    if found := next(filter(None, map(_read, paths)), None):
        return found
    for path in paths:
        with ExitStack() as held:
            try:
                path.parent.mkdir(parents=True, exist_ok=True)
                lock = held.enter_context(
                    _open_own(path.with_suffix(".lock"), os.O_RDWR | os.O_CREAT)
                )
            except OSError:
                continue
            _lock(lock)
            if not (found := _read(path)):
                found = make()
                try:
                    _write(path, found)
                except (OSError, RunError):  # a full disk only costs the next run its wait
                    _name_unwritable(path)
            return found
    _name_unwritable(*paths)
    return make()


def _link(made: MachineCode, symbol: str) -> Callable[[int], int]:
    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    if not all(hasattr(ctypes.pythonapi, name) for name in made.needs):
        from numba.core.registry import cpu_target

        cpu_target.target_context.refresh()  # which tells LLVM of Numba's own helpers
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly(""), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(made.code))
    engine.finalize_object()
    _ENGINES.append(engine)
    return _ENTRY(engine.get_function_address(symbol))


def load(description: str, make: Callable[[str], MachineCode]) -> Callable[[int], int]:
    """The C function that `make` compiles, under the name that it is given.

    `description` tells it apart from all others that this source can give.
    """
    key = _key(description)
    symbol = f"loop_{key}"
    return _link(_kept(_paths(key), lambda: aside(lambda: make(symbol))), symbol)
