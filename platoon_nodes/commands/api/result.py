"""What every result has."""

import json
import os
from collections.abc import Mapping
from typing import Any, Generic, TypeVar

Detail = TypeVar("Detail")


class Result(Generic[Detail]):
    """Each field of a command's JSON as an attribute. A subclass gives their types.

    A field that the JSON can lack has a default in the subclass.
    """

    def __init__(self, fields: Mapping[str, Any], detail: Detail) -> None:
        self._fields = dict(fields)
        self._detail = detail  # the internal objects that the command prints from
        vars(self).update(fields)

    def to_dict(self) -> dict[str, Any]:
        """What the command prints with --json, as `json.loads` would give it."""
        found: dict[str, Any] = json.loads(json.dumps(self._fields, default=_as_json))
        return found

    def __repr__(self) -> str:
        shown = (
            f"{name}={'...' if value and isinstance(value, list | dict | Result) else repr(value)}"
            for name, value in self._fields.items()
        )
        return f"{type(self).__name__}({', '.join(shown)})"


def _as_json(value: Any) -> Any:
    return value.to_dict() if isinstance(value, Result) else os.fspath(value)
