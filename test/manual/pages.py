"""The manual's examples, as a reader meets them."""

import re
import shlex
from typing import NamedTuple

from support import ROOT

PAGES = [ROOT / "README.md", ROOT / "examples/README.md", *sorted((ROOT / "docs").glob("*.md"))]


class Command(NamedTuple):
    line: str
    shown: list[str] | None  # the output that the page gives for it

    @property
    def words(self):
        return shlex.split(self.line, comments=True)

    @property
    def exit_code(self):
        if self.shown and self.shown[0].startswith("Error: "):
            return 2
        stated = re.search(r"# .*exits with (\d)", self.line)
        return int(stated[1]) if stated else 0


class Block(NamedTuple):
    language: str
    text: str

    @property
    def file(self):
        """A block whose first line is `# mine.yaml` is that file."""
        named = re.match(r"# (\w+\.(yaml|py))\n", self.text)
        return named and named[1]

    @property
    def commands(self):
        """Each line of `sh`. In `console`, a command follows `$ `, and its output follows it."""
        text = self.text.replace("\\\n", "")
        if self.language == "sh":
            return [Command(line, None) for line in text.splitlines()]
        if self.language == "console":
            parts = [part.splitlines() for part in re.split(r"(?m)^\$ ", text)[1:]]
            return [Command(line, shown or None) for line, *shown in parts]
        return []


def name(page):
    return str(page.relative_to(ROOT))


def blocks(page, section=None):
    text = page.read_text(encoding="utf-8")
    if section:
        text = text.split(f"\n## {section}\n")[1].split("\n## ")[0]
    found = re.findall(r"(?ms)^```(\w*)\n(.*?)^```", text)
    return [Block(*parts) for parts in found]


def matches(shown, output):
    """Whether that is the whole output, word for word. `…` stands for any words."""
    words = " ".join(shown).split()
    pattern = "".join(r"(\S+ )*?" if word == "…" else re.escape(f"{word} ") for word in words)
    return bool(re.fullmatch(pattern, "".join(f"{word} " for word in output.split())))
