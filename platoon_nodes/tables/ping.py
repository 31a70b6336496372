"""The output of ping on Linux, macOS, BusyBox or Windows, as a table of round trips."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from platoon_nodes.core.errors import InputError
from platoon_nodes.tables.labels import parse_label
from platoon_nodes.tables.packet_sequence import unwrap_counter
from platoon_nodes.tables.source import check_size
from platoon_nodes.tables.table import Table, table_of

_TRIP = r"\b(?!ttl)[^\W\d]+ ?[=<] ?(?P<trip>\d+(?:[.,]\d+)?) ?ms\b"
_NUMBERED_REPLY = re.compile(
    r"(?:\[(?P<stamp>\d+[.,]\d+)\] )?\d+ \w+ \w+ (?P<host>.+?)[:,] "
    r"(?:icmp_)?[sr]eq=(?P<seq>\d+) .*?" + _TRIP
)
_WINDOWS_REPLY = re.compile(r"^[^\W\d]+ \w+ (?P<host>[\da-f.:%]+) ?: (?:\w+=\d+ )?" + _TRIP, re.I)
_WINDOWS_START = re.compile(r"^(Pinging|Ping wird|Envoi d|Haciendo ping)", re.MULTILINE)
_START = re.compile(r"^PING6?[ (]", re.MULTILINE)
_TOTALS = re.compile(r"^(\d+) \w+ (?:transmitted|übertragen|transmis)\b.*?(?: (\d+) ?ms)?$", re.M)
_OPENING = 20_000  # characters


@dataclass(frozen=True)
class _Packet:
    line: int
    number: int
    trip: str = ""  # ms, or nothing if no answer came
    host: str = ""
    stamp: str = ""


def _plain(line: str) -> str:
    """Without colours, and with single spaces of the ordinary kind."""
    return " ".join(re.sub(r"\x1b\[[\d;]*m", "", line).split())


def is_ping(text: str) -> bool:
    """Whether the text is the output of ping."""
    opening = text[:_OPENING]
    lines = (_plain(line) for line in opening.split("\n") if "ms" in line and len(line) < 400)
    if any(_NUMBERED_REPLY.search(line) or _WINDOWS_REPLY.search(line) for line in lines):
        return True
    return bool(_START.search(opening) and re.search(r"bytes of data|data bytes", opening))


def read_ping(path: Path, text: str) -> Table:
    """The output of ping as a table of sequence numbers and round trips."""
    check_size(path, rows=text.count("\n"))
    if len(_START.findall(text)) + len(_WINDOWS_START.findall(text)) > 1:
        raise InputError(f"{path}: holds the output of several runs of ping; keep one")
    lines = [_plain(line[:400]) for line in text.split("\n")]
    totals = _TOTALS.search("\n".join(lines))
    packets = _numbered(path, lines, totals) or _in_order(lines)
    if not packets:
        raise InputError(f"{path}: is the output of ping, and no answer came")
    columns = {
        "seq": [str(packet.number) for packet in packets],
        "round trip (ms)": [packet.trip.replace(",", ".") for packet in packets],
        "host": [packet.host for packet in packets],
    }
    form = f"the output of ping, with {sum(bool(packet.trip) for packet in packets)} answers"
    if any(packet.stamp for packet in packets):
        columns["reception time (s)"] = [packet.stamp.replace(",", ".") for packet in packets]
    elif totals and totals[2] and int(totals[1]) > 1:
        period = round(int(totals[2]) / (int(totals[1]) - 1) / 1000, 6)
        columns["sending time (s)"] = [f"{packet.number * period:.6f}" for packet in packets]
        form += f"; by its last lines, it sent a packet every {period:g} s"
    else:
        form += "; it does not show how often it sent"
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    labels = [parse_label(name) for name in columns]
    return table_of(path, labels, rows, [packet.line for packet in packets], form)


def _numbered(path: Path, lines: list[str], totals: re.Match[str] | None) -> list[_Packet]:
    """The answers, numbered from 0, and the first and last packets even if they were lost."""
    replies = [
        (line, match)
        for line, text in enumerate(lines, 1)
        if (match := _NUMBERED_REPLY.search(text))
    ]
    if not replies:
        return []
    written = np.array([int(match["seq"]) for _, match in replies])
    numbers = unwrap_counter(written).astype(int)
    opening = next((line for line in lines if _START.match(line)), None)
    if opening:  # Linux counts from 1, and the others, which say "data bytes" for IPv4, from 0.
        from_zero = bool(re.search(r": \d+ data bytes|^PING6", opening)) or written.min() == 0
        numbers += int(written[numbers.argmin()]) - (0 if from_zero else 1)
    packets = [
        _Packet(line, int(number), match["trip"], match["host"], match["stamp"] or "")
        for (line, match), number in zip(replies, numbers, strict=True)
    ]
    last = int(totals[1]) - 1 if totals and opening else int(numbers.max())
    check_size(path, rows=last)
    host = packets[0].host
    before = [_Packet(1, 0, host=host)] if numbers.min() > 0 else []
    after = [_Packet(len(lines), last, host=host)] if last > numbers.max() else []
    return before + packets + after


def _in_order(lines: list[str]) -> list[_Packet]:
    """Windows gives no numbers, but a line for every packet, between its heading and its totals."""
    answered = [at for at, text in enumerate(lines) if _WINDOWS_REPLY.search(text)]
    if not answered:
        return []
    start = next((at + 1 for at, text in enumerate(lines) if _WINDOWS_START.match(text)), None)
    ends = (at for at in range(answered[-1] + 1, len(lines)) if _ends_packets(lines[at]))
    packets: list[_Packet] = []
    for at in range(answered[0] if start is None else start, next(ends, len(lines))):
        if match := _WINDOWS_REPLY.search(lines[at]):
            packets.append(_Packet(at + 1, len(packets), match["trip"], match["host"]))
        elif lines[at]:
            packets.append(_Packet(at + 1, len(packets)))
    return packets


def _ends_packets(line: str) -> bool:
    return bool(re.search(r"statisti|estad|\^C|Control-C|>", line, re.IGNORECASE))
