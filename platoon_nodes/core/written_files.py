"""Which files in a folder a command wrote, so that --overwrite removes those and no others."""

import json
from collections.abc import Iterable
from contextlib import suppress
from pathlib import Path

from platoon_nodes.core.files import writing


class WrittenFiles:
    def __init__(self, folder: Path, command: str) -> None:
        self._folder, self._path = folder.resolve(), folder / f".{command}.files"

    def add(self, paths: Iterable[Path]) -> None:
        known = self.paths()
        new = [path.resolve() for path in paths if path.resolve() not in known]
        names = [str(p.relative_to(self._folder)) for p in new if p.is_relative_to(self._folder)]
        if names:
            with writing(self._path), self._path.open("a", encoding="ascii") as file:
                file.writelines(json.dumps(name) + "\n" for name in names)

    def paths(self) -> set[Path]:
        """A folder may come from someone else, so whatever lies outside it is passed over."""
        found = set()
        for line in self._path.read_bytes().splitlines() if self._path.is_file() else []:
            with suppress(ValueError, TypeError, OSError):
                found.add((self._folder / json.loads(line)).resolve())
        return {path for path in found if self._folder in path.parents}

    def discard(self) -> None:
        """Remove the files, and the subfolders that this leaves empty."""
        for path in self.paths():
            if path.is_file():
                with writing(path):
                    path.unlink()
            for parent in path.relative_to(self._folder).parents[:-1]:
                with suppress(OSError):
                    (self._folder / parent).rmdir()
        self._path.unlink(missing_ok=True)
