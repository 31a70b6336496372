"""Cutting the text of a DBC file into one small DBC for each message.

cantools takes a file whole or not at all, and real files have flaws in messages that no scenario
uses. An excerpt holds all that decides how one message is sent and read, and nothing else.
"""

import re
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

_ATTRIBUTES = {
    "CANFD_BRS",
    "GenMsgCycleTime",
    "GenSigStartValue",
    "ProtocolType",
    "SystemMessageLongSymbol",
    "SystemSignalLongSymbol",
    "VFrameFormat",
}
_KEYWORD = (
    r"VERSION|(?:BA|BO|BS|BU|CAT|CM|ENVVAR|EV|NS|SG_MUL|SGTYPE|SIG|SIGTYPE|VAL)_(?:[A-Z_]+_)?"
)
# Only a comment's text may span lines, so a stray quote elsewhere spoils no more than its line.
_TOKEN = re.compile(
    rf"""(?:^|(?<=;))[ \t]*
         (?: (?P<comment>CM_\s[^"\n]*"(?:\\"|[^"])*"\s*;) | (?P<keyword>{_KEYWORD})(?=[\s:]) )
         | "(?:\\"|[^"\n])*" | //[^\n]*""",
    re.MULTILINE | re.VERBOSE,
)
_MESSAGE = re.compile(r"BO_\s+(\d+)\s+([^\s:]+)")
_SIGNAL = re.compile(r"^\s*SG_\s+([^\s:]+)", re.MULTILINE)
_OF_A_SIGNAL = re.compile(
    r'(?:VAL_|SIG_VALTYPE_|SG_MUL_VAL_|BA_\s+"\w+"\s+SG_)\s+(\d+)\s+([^\s:;]+)'
)
_OF_A_MESSAGE = re.compile(r'BA_\s+"\w+"\s+BO_\s+(\d+)')
_ATTRIBUTE = re.compile(r'BA_(?:DEF_(?:DEF_)?)?\s[^"]*"(\w+)"')
_LONG_NAME = re.compile(r'BA_\s+"SystemMessageLongSymbol"\s+BO_\s+\d+\s+"(\w+)"')


@dataclass(frozen=True, order=True)
class DbcStatement:
    """One statement of a DBC file, such as a message with its signals."""

    line: int  # where it begins in the file, counted from 1
    text: str


@dataclass(frozen=True)
class Excerpt:
    """The statements that one message needs, as a DBC of their own."""

    name: str
    line: int
    statements: list[DbcStatement]
    # Statements about signals that the message does not have. They are left out.
    strays: list[DbcStatement]

    @property
    def text(self) -> str:
        """Each statement is on its line of the file, so that a parser's errors point there."""
        text = ""
        for statement in sorted(self.statements):
            text += "\n" * (statement.line - 1 - text.count("\n")) + statement.text + " "
        return text + "\n"


def cut_into_excerpts(text: str) -> list[Excerpt]:
    """An excerpt for each message in the text of a DBC file."""
    messages, shared = [], []
    about: dict[int, list[tuple[str | None, DbcStatement]]] = defaultdict(list)
    for statement in _statements(text):
        attribute = _ATTRIBUTE.match(statement.text)
        if attribute and attribute[1] not in _ATTRIBUTES:
            continue
        if found := _MESSAGE.match(statement.text):
            messages.append((int(found[1]), found[2], statement))
        elif found := _OF_A_SIGNAL.match(statement.text):
            about[int(found[1])].append((found[2], statement))
        elif found := _OF_A_MESSAGE.match(statement.text):
            about[int(found[1])].append((None, statement))
        elif attribute:
            shared.append(statement)
    excerpts = []
    for frame_id, name, message in messages:
        known = {None, *_SIGNAL.findall(message.text)}
        own = [statement for signal, statement in about[frame_id] if signal in known]
        strays = [statement for signal, statement in about[frame_id] if signal not in known]
        names = [name, *(found[1] for each in own if (found := _LONG_NAME.match(each.text)))]
        excerpts.append(Excerpt(names[-1], message.line, [message, *shared, *own], strays))
    return excerpts


def _statements(text: str) -> Iterator[DbcStatement]:
    """A message's signals are part of its statement."""
    starts = [token.start(token.lastgroup) for token in _TOKEN.finditer(text) if token.lastgroup]
    line, counted_to = 1, 0
    for start, end in zip(starts, [*starts[1:], len(text)], strict=False):
        line, counted_to = line + text.count("\n", counted_to, start), start
        yield DbcStatement(line, text[start:end].rstrip())
