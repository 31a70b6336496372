"""Formats of the field that are not read, each with the way from it to a table."""

import re
from pathlib import Path

from platoon_nodes.core.errors import InputError
from platoon_nodes.tables.source import SAVE_AS

_CAPTURE = "a packet capture; export times and sequence numbers with `tshark -T fields`"
_CAN = "decode its signals with a DBC, as with cantools, and save the time and the speed as CSV"
_SIGNATURES = {
    (b"\xd0\xcf\x11\xe0",): f"an .xls or password-protected workbook; {SAVE_AS}",
    (b"\x1f\x8b",): "compressed with gzip; unpack it first",
    (b"\x28\xb5\x2f\xfd",): "compressed with zstd; unpack it, or for a bag give its folder",
    (b"%PDF-",): f"a PDF document; {SAVE_AS}",
    (b"PAR1",): f"a Parquet file; {SAVE_AS}",
    (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT"): f"a MATLAB file; {SAVE_AS}",
    (b"\x89HDF",): f"an HDF5 file; {SAVE_AS}",
    (b"\x93NUMPY",): "a NumPy array; save it with numpy.savetxt",
    (b"TDSm",): f"a TDMS file of LabVIEW; {SAVE_AS}",
    (b"MDF     ", b"UnFinMF "): "an ASAM MDF measurement (MDF3 or MDF4); export the channels "
    "that you need as CSV, as with asammdf",
    (b"LOGG\x90\0",): f"a Vector BLF log of CAN frames; {_CAN}",
    (b"\xd4\xc3\xb2\xa1", b"\xa1\xb2\xc3\xd4", b"\x4d\x3c\xb2\xa1", b"\n\r\r\n\x1c\0"): _CAPTURE,
    (b"#ROSBAG V",): "a ROS 1 bag; make it a ROS 2 bag with `rosbags-convert`",
}
# Each is looked for in the first lines.
_PATTERNS = {
    r"(^[$!][A-Z]{5},.*\*[0-9A-Fa-f]{2}\s*\n\s*){2}|^\$G[A-Z](RMC|GGA|VTG),": "a log of NMEA "
    "sentences; convert it to CSV, as with `gpsbabel -t -i nmea -f FILE -o unicsv -F FILE.csv`",
    r"\A\s*version \d\s+run \S": "an OMNeT++ result file; export the vector that you need with "
    "`opp_scavetool export -F CSV-S`",
    r"^ *[a-z_]+:.*\n(?:.*\n){0,200}?---\s*\n[a-z_]+:": "the output of `ros2 topic echo`, or other "
    "YAML; record the topic with `ros2 bag record`, or echo it with `--csv`",
    r"\Arosbag2_bagfile_information:": "the index of a ROS 2 bag; give its folder",
    r"^\s*(\(\d+\.\d+\) +)?\w*can\d+ +[0-9A-F]{3,8}(#| +\[\d+\])": f"a candump log; {_CAN}",
    r"^base (hex|dec) +timestamps": f"a Vector ASC log of CAN frames; {_CAN}",
    r"<gpx[\s>]": "a GPX track; convert it to CSV, as with `gpsbabel -t -i gpx -o unicsv`",
    r"\A\s*<(\?xml|!--|!DOCTYPE|html)": "XML or HTML, of which only SUMO's floating car data "
    f"(--fcd-output) is read; {SAVE_AS}",
    r'\A\s*(\[\s*)?\{\s*"': f"JSON; {SAVE_AS}",
}
_OPENING = 8000  # characters


def refuse_binary(path: Path, data: bytes) -> None:
    for signatures, description in _SIGNATURES.items():
        if data.startswith(signatures):
            raise InputError(f"{path}: is {description}")


def refuse_text(path: Path, text: str) -> None:
    for pattern, description in _PATTERNS.items():
        if re.search(pattern, text[:_OPENING], re.MULTILINE):
            raise InputError(f"{path}: is {description}")
