"""A ROS 2 bag, in MCAP or sqlite3, as a file or a folder. Each topic is a table."""

import io
import re
import shutil
import sqlite3
import tarfile
from collections.abc import Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from platoon_nodes.core.errors import InputError, require
from platoon_nodes.core.text import abridged
from platoon_nodes.tables import messages
from platoon_nodes.tables.source import MAX_BYTES, check_size, opening_as
from platoon_nodes.tables.sumo_setup import is_setup, read_setup
from platoon_nodes.tables.table import MOST_LISTED, Table, table_of
from platoon_nodes.tables.units import Quantity

BAG_INDEX = "metadata.yaml"
_SUFFIXES = {b"\x89MCAP": ".mcap", b"SQLite format 3\0": ".db3"}
_JOURNALS = ("-wal", "-journal")  # what SQLite leaves beside a file whose writer was killed
_PACKED = BAG_INDEX.encode() + b"\0"  # how the archive of `packed` begins
_HOUSEKEEPING = ("rcl_interfaces/", "rosgraph_msgs/", "rosbag2_interfaces/", "tf2_msgs/")
_MEND = ". If its recorder was killed, `mcap recover` or `ros2 bag reindex` may mend it"


@dataclass(frozen=True)
class Topic:
    """A bag's topic. `quantities` are those that its type is known to hold."""

    name: str
    type: str
    count: int
    quantities: frozenset[Quantity]

    def __str__(self) -> str:
        return f"{self.name!r} ({self.type.rpartition('/')[2]}, {self.count} messages)"


def is_bag(path: Path) -> bool:
    """Whether the path is a bag's folder or file, or an archive that `packed` made."""
    with suppress(OSError):
        if path.is_dir():
            return bool(_storage_files(path))
        return path.is_file() and _opening(path).startswith((*_SUFFIXES, _PACKED))
    return False


def _opening(path: Path) -> bytes:
    with path.open("rb") as file:
        return file.read(16)


def _storage_files(folder: Path) -> list[Path]:
    """A run folder may hold an export, and is no bag for that."""
    files = sorted(path for path in folder.iterdir() if path.is_file())
    stored = [path for path in files if {*path.suffixes[-2:]} & {*_SUFFIXES.values()}]
    is_plain = all(path.name.startswith(tuple(s.name for s in stored)) for path in files)
    return stored if (folder / BAG_INDEX).is_file() or is_plain else []


def packed(path: Path) -> bytes:
    """A file's content, or a bag's folder as one archive, which is read as the folder is.

    A configuration of SUMO's likewise becomes one archive, with the files that it names.
    """
    if is_setup(path):
        return read_setup(path).archive()
    files = _storage_files(path) if path.is_dir() else [path]
    if is_bag(path) and sum(file.stat().st_size for file in files) > MAX_BYTES:
        raise InputError(
            f"{path}: a run keeps a copy of its inputs, and this bag is over "
            f"{MAX_BYTES / 1e6:g} MB; keep only the topic that you need, with "
            "`rosbags-convert --src BAG --dst SMALL --include-topic TOPIC`"
        )
    if not path.is_dir() or not (path / BAG_INDEX).is_file():
        return _whole_content(files[0])
    archive = io.BytesIO()
    with tarfile.open(fileobj=archive, mode="w", format=tarfile.GNU_FORMAT) as tar:
        for file in (path / BAG_INDEX, *files):
            member = tarfile.TarInfo(file.name)  # with no date or owner, so that it hashes alike
            content = _whole_content(file)
            member.size = len(content)
            tar.addfile(member, io.BytesIO(content))
    return archive.getvalue()


def _journals(file: Path) -> dict[str, Path]:
    beside = {ending: Path(f"{file.resolve()}{ending}") for ending in _JOURNALS}
    return {ending: path for ending, path in beside.items() if path.is_file()}


def _whole_content(file: Path) -> bytes:
    if not (_journals(file) and is_bag(file)):
        return file.read_bytes()
    with opening_as(file, "a ROS 2 bag", _MEND), TemporaryDirectory() as scratch:
        return _stand_in(file, Path(scratch, "bag")).read_bytes()


def _stand_in(file: Path, place: Path) -> Path:
    """A link to the file, or a copy with its journals played in, since rosbags ignores them."""
    if not (journals := _journals(file)):
        place.symlink_to(file.resolve(strict=True))
        return place
    for ending, source in {"": file, **journals}.items():
        shutil.copyfile(source, f"{place}{ending}")
    with closing(sqlite3.connect(place)) as database:
        database.execute("PRAGMA journal_mode = DELETE")
    return place


def _as_stored(path: Path, scratch: Path) -> Path:
    """What rosbags takes: a folder with an index, or a file that has the usual suffix.

    It gives SQLite the path as a URI, in which #, ? and % mean something, so names are made plain.
    """
    import yaml

    if path.is_file() and _opening(path).startswith(_PACKED):
        path = _unpacked(path, scratch / "unpacked")
    if (path / BAG_INDEX).is_file():
        index = yaml.safe_load((path / BAG_INDEX).read_bytes())
        names = index["rosbag2_bagfile_information"]["relative_file_paths"]
        for at, file in enumerate([path / Path(name).name for name in names]):
            names[at] = re.sub(r"[#?%]", "_", f"{at}_{file.name}")
            _stand_in(file, scratch / names[at])
        (scratch / BAG_INDEX).write_text(yaml.safe_dump(index))
        return scratch
    first, *others = _storage_files(path) if path.is_dir() else [path]
    if others:
        raise InputError(f"{path}: has no {BAG_INDEX}; run `ros2 bag reindex`, or give one file")
    suffix = next((s for magic, s in _SUFFIXES.items() if _opening(first).startswith(magic)), "")
    return _stand_in(first, scratch / f"bag{suffix}")


def _unpacked(archive: Path, folder: Path) -> Path:
    folder.mkdir()
    with tarfile.open(archive, "r:") as tar:
        for member in tar:
            check_size(archive, size=member.size)
            if member.isfile() and (content := tar.extractfile(member)):
                (folder / Path(member.name).name).write_bytes(content.read())
    return folder


@contextmanager
def _opened(path: Path) -> Iterator[Any]:
    require("rosbags", purpose=f"{path}: a ROS 2 bag")
    from rosbags.rosbag2 import Reader

    with opening_as(path, "a ROS 2 bag", _MEND), TemporaryDirectory() as scratch:
        with Reader(_as_stored(path, Path(scratch))) as reader:
            yield reader


def _topics(reader: Any) -> list[Topic]:
    return [
        Topic(name, about.msgtype, about.msgcount, messages.quantities_of(about.msgtype))
        for name, about in sorted(reader.topics.items())
        if about.msgcount and about.msgtype
    ]


def list_topics(path: Path) -> list[Topic]:
    """The bag's topics that have messages."""
    with _opened(path) as reader:
        return _topics(reader)


def topic_listing(topics: list[Topic]) -> str:
    """The topics in words, with those first whose types are known to hold something of use."""
    return abridged(sorted(topics, key=lambda topic: not topic.quantities), MOST_LISTED)


def _choose(path: Path, topics: list[Topic], name: str, seeks: Quantity | None) -> Topic:
    if not topics:
        raise InputError(f"{path}: is a bag with no messages")
    if name:
        found = [topic for topic in topics if topic.name.lstrip("/") == name.lstrip("/")]
        problem = f"has no messages on a topic {name!r}"
    else:
        found = [topic for topic in topics if not topic.type.startswith(_HOUSEKEEPING)]
        found = [topic for topic in found if seeks in topic.quantities] or found
        problem = "has several topics"
    if len(found) != 1:
        raise InputError(
            f"{path}: {problem}; name one, in `column`, as TOPIC or TOPIC:FIELD: "
            f"{topic_listing(found or topics)}"
        )
    return found[0]


def read_bag(
    path: Path, column: str | int | None, seeks: Quantity | None
) -> tuple[Table, str | None]:
    """The topic that `column` names as TOPIC or TOPIC:FIELD, and that field.

    Without `column` it is the only topic, or the only one whose type holds what is sought.
    """
    name, _, field = ("" if column is None else str(column)).partition(":")
    with _opened(path) as reader:
        topic = _choose(path, _topics(reader), name.strip(), seeks)
        check_size(path, rows=topic.count)
        connections = [each for each in reader.connections if each.topic == topic.name]
        store = messages.type_store(path, connections[0])
        recorded, size = [], 0
        for _, time_ns, data in reader.messages(connections):
            size += len(data)
            check_size(path, size=size // 4)  # Most of an Odometry is covariance, and is dropped.
            recorded.append((time_ns, data))
        labels, rows = messages.tabulate(path, store, topic.type, recorded)
    form = f"the topic {replace(topic, count=len(rows))} of a ROS 2 bag"
    table = table_of(path, labels, rows, list(range(1, len(rows) + 1)), form)
    return replace(table, is_bag=True), field.strip() or None
