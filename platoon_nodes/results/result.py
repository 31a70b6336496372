"""What the result of every command has: its JSON, and a short form to show."""

import json
import os
from collections.abc import Iterable
from dataclasses import dataclass, fields


@dataclass(frozen=True, eq=False, repr=False)
class Result:
    """A command's result, which has each field of the command's JSON as an attribute.

    A field with `repr=False` is for the package's own use, and is not in the JSON. Nor is a field
    that still has its default.
    """

    def _json_names(self) -> Iterable[str]:
        return [f.name for f in fields(self) if f.repr and getattr(self, f.name) != f.default]

    def as_mapping(self, *without: str) -> dict[str, object]:
        """The fields of the JSON but for those named, with paths and numeric keys as they are."""
        found = {name: getattr(self, name) for name in self._json_names() if name not in without}
        return {name: x.as_mapping() if isinstance(x, Result) else x for name, x in found.items()}

    def to_dict(self) -> dict[str, object]:
        """What the command prints with --json, as `json.loads` would give it."""
        found: dict[str, object] = json.loads(json.dumps(self.as_mapping(), default=os.fspath))
        return found

    def __repr__(self) -> str:
        shown = (
            f"{name}={'...' if value and isinstance(value, list | dict) else repr(value)}"
            for name, value in self.as_mapping().items()
        )
        return f"{type(self).__name__}({', '.join(shown)})"
