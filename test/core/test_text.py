"""Users' text on a terminal and in a command, with a real shell as the judge."""

import os
import subprocess

from platoon_nodes.core.text import command_line, printable

WORDS = ["plain", "two words", "it's $HOME `id`", "\x1b[31mred\\'", os.fsdecode(b"caf\xe9"), "ü\r"]


def test_what_a_terminal_would_obey_is_spelt_out():
    assert printable("\x1b[2Ja\tb\n\x9b") == "\\x1b[2Ja\tb\n\\x9b"
    assert printable(os.fsdecode(b"caf\xe9") + " ü \ud800") == "caf\\xe9 ü \\ud800"


def test_a_shell_gets_the_very_words_from_a_printable_command():
    line = command_line(["printf", "%s\\0", *WORDS])
    assert line.isprintable()
    said = subprocess.run(["bash", "-c", line], capture_output=True, check=True).stdout
    assert said.split(b"\0")[:-1] == [*map(os.fsencode, WORDS)]
