"""Reading a DBC file, and finding in it what a scenario names."""

import logging
import re
from pathlib import Path
from textwrap import shorten

import cantools
from cantools.database.can import Database, Message, Signal

from platoon_nodes.core.errors import InputError, suggest
from platoon_nodes.rig.can.dbc_excerpts import Excerpt, cut_into_excerpts
from platoon_nodes.tables.source import decode

_MOST_NAMES_LISTED = 30
_FD_LENGTHS = (12, 16, 20, 24, 32, 48, 64)


class Dbc:
    """A file that cantools refuses is read one message at a time, as each is asked for."""

    def __init__(self, path: Path) -> None:
        self.path = path
        self.notes: list[str] = []
        self._excerpts: list[Excerpt] = []
        self._database = Database()
        text = _read(path)
        try:
            self._database = _parse(text)
        except InputError as error:
            self._excerpts = cut_into_excerpts(text)
            if not self._excerpts:
                raise InputError(f"{path} is not a valid DBC file: {error}") from error
            self.notes.append(
                f"{path.name} has a flaw, so only the messages in use were read: {error}"
            )
        if not self.names:
            raise InputError(f"{path} defines no message; a DBC has a BO_ line for each")

    @property
    def names(self) -> list[str]:
        return [message.name for message in self._excerpts or self._database.messages]

    def message(self, name: str) -> Message:
        """A message that is fit to use. Faults in the file's other messages do no harm."""
        names = self.names
        if name not in names:
            raise InputError(f"{self.path} has no message {name!r}; {_hint(name, names)}")
        if (count := names.count(name)) > 1:
            raise InputError(f"{self.path} has {count} messages named {name}; rename one")
        at = names.index(name)
        message = self._alone(self._excerpts[at]) if self._excerpts else self._database.messages[at]
        if message.length > 8 and not (message.is_fd and message.length in _FD_LENGTHS):
            raise InputError(
                f"{self.path} gives {name} {message.length} bytes, which is not one frame. "
                "Transport protocols are not supported; for CAN FD, set the message's VFrameFormat"
            )
        try:
            message.refresh(strict=True)
        except cantools.Error as error:
            raise InputError(f"{self.path}: {error}") from error
        return message

    def declares_j1939(self, message: Message) -> bool:
        protocol = _attribute(self._database, "ProtocolType")
        return message.protocol == "j1939" or str(protocol).upper().startswith("J1939")

    def _alone(self, excerpt: Excerpt) -> Message:
        """Every excerpt has the attributes of the whole file, so any can stand for it."""
        where = f"{self.path}: cannot use {excerpt.name}, of line {excerpt.line}"
        try:
            self._database = _parse(excerpt.text)
        except InputError as error:
            raise InputError(f"{where}: {error}{_remedy(str(error))}") from error
        if not self._database.messages:
            raise InputError(f"{where}: it is not a frame")
        self.notes += [
            f"line {stray.line} of {self.path.name} is ignored, since {excerpt.name} has no such "
            f"signal: {shorten(stray.text, 60)}"
            for stray in excerpt.strays
        ]
        return self._database.messages[0]


def find_signal(message: Message, name: str) -> Signal:
    """The message's signal of this name, or an error that suggests another."""
    for signal in message.signals:
        if signal.name == name:
            return signal
    names = [signal.name for signal in message.signals]
    raise InputError(f"the DBC's {message.name} has no signal {name!r}; {_hint(name, names)}")


def switches_bitrate(message: Message) -> bool:
    """Whether a message is CAN FD, with its data at the faster bitrate."""
    return message.is_fd and str(_attribute(message, "CANFD_BRS")) != "0"


def _attribute(owner: Database | Message, name: str) -> object:
    if owner.dbc is None:
        return None
    attributes, definitions = owner.dbc.attributes, owner.dbc.attribute_definitions
    if attributes and name in attributes:
        return attributes[name].value
    return definitions[name].default_value if definitions and name in definitions else None


def _hint(name: str, names: list[str]) -> str:
    same_letters = [other for other in names if other.lower() == name.lower()]
    if same_letters:
        return f"did you mean {same_letters[0]!r}?"
    hint = suggest(name, names)
    return hint if hint.count(",") < _MOST_NAMES_LISTED else f"none of its {len(names)} is alike"


def _read(path: Path) -> str:
    try:
        return decode(path.read_bytes())[0].replace("\xa0", " ")
    except OSError as error:
        raise InputError(f"cannot read {path}: {error.strerror or error}") from error


def _parse(text: str) -> Database:
    # It warns of every repeated name and identifier in the file, used here or not.
    logging.getLogger("cantools").setLevel(logging.ERROR)
    database = Database(strict=False)
    try:
        database.add_dbc_string(text)
    except Exception as error:  # the parser has no one type for a malformed file
        reason = f"{error} is not defined" if isinstance(error, KeyError) else str(error)
        raise InputError(" ".join(reason.split())[:300].rstrip(".")) from error
    return database


def _remedy(flaw: str) -> str:
    if "more than 11 bits" in flaw:
        return f". For an extended identifier, add {1 << 31} to its number throughout the file"
    if re.search(r"(SG_|BO_ \d+) >>!<<\d+[A-Za-z_]", flaw):
        return ". A name must not begin with a digit, so rename it in the file"
    return ""
