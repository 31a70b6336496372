"""What `ros2 run` and `ros2 launch` add to a command: --ros-args, with remappings and parameters.

They are read here, before rclpy starts, since parameters decide how it starts. Unlike rcl, this
refuses a parameter file that was meant for the node but names another.
"""

import re
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path

from platoon_nodes.core.errors import InputError
from platoon_nodes.scenario.yaml_file import parse_yaml, yaml_bytes

BLOCK = "ros__parameters"
USE_SIM_TIME = "use_sim_time"
_FILE = "--params-file"


def _flattened(block: dict[object, object], prefix: str = "") -> Iterator[tuple[str, object]]:
    for key, value in block.items():
        if isinstance(value, dict):
            yield from _flattened(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value


def file_sections(path: Path) -> dict[str, dict[str, object]]:
    """A parameter file's parameters, by the name or pattern of the nodes that they are for."""
    # Launch writes lists with this tag.
    document = parse_yaml(yaml_bytes(path).replace(b"!!python/tuple", b""), str(path))
    sections: dict[str, dict[str, object]] = {}
    for key, value in _flattened(document if isinstance(document, dict) else {}):
        node, found, name = key.partition(f".{BLOCK}.")
        if found:
            pattern = "/" + "/".join(filter(None, re.split("[./]", node)))
            sections.setdefault(pattern, {})[name] = value
    return sections


def _matches(pattern: str, node: str) -> bool:
    wildcards = {"**": r"(/\w+)*", "*": r"/\w+"}
    parts = (wildcards.get(part, "/" + re.escape(part)) for part in pattern.split("/")[1:])
    return re.fullmatch("".join(parts), node) is not None


def _for_node(path: Path, node: str, usual: str, known: Collection[str]) -> dict[str, object]:
    """A node that has been renamed still takes what the file has under its usual name."""
    sections = file_sections(path)
    if not sections:
        raise InputError(f"{path}: expected a node's name with `{BLOCK}` under it")
    ours = [pattern for pattern in sections if _matches(pattern, node)]
    if all(pattern.endswith("*") for pattern in ours):
        ours = [pattern for pattern in sections if _matches(pattern, usual)]
    taken = {name: value for pattern in ours for name, value in sections[pattern].items()}
    meant = [
        pattern
        for pattern, names in sections.items()
        if pattern not in ours and (names.keys() - {USE_SIM_TIME}) & set(known)
    ]
    if meant and not taken.keys() - {USE_SIM_TIME}:
        raise InputError(
            f"{path} has parameters for {', '.join(meant)}, and this node is {node}; "
            "write its name there, or /** for any node"
        )
    return taken


@dataclass
class RosArguments:
    """What a command was given after --ros-args."""

    name: str | None = None
    namespace: str | None = None
    remappings: list[tuple[str, str]] = field(default_factory=list)
    others: list[str] = field(default_factory=list)  # for rcl, such as --log-level
    _sources: list[tuple[str, str]] = field(default_factory=list)

    @property
    def words(self) -> list[str]:
        """What a node is given: all but its name, namespace and parameters."""
        rules = [word for rule in self.remappings for word in ("-r", ":=".join(rule))]
        return [*rules, *self.others]

    def parameters(self, name: str, namespace: str, known: Collection[str]) -> dict[str, object]:
        """Those of a node that has this name and namespace unless it was given others."""
        prefix = (namespace if self.namespace is None else self.namespace).rstrip("/")
        own, found = self.name or name, dict[str, object]()
        for flag, value in self._sources:
            if flag == _FILE:
                found |= _for_node(Path(value), f"{prefix}/{own}", f"{prefix}/{name}", known)
                continue
            target, text = _rule(flag, value)
            node, _, key = target.rpartition(":")
            if node not in ("", own):
                raise InputError(f"{flag} {value}: this node is {own}")
            found[key] = parse_yaml(text, f"{flag} {key}")
        return found

    def _take(self, flag: str, value: str) -> None:
        if flag not in ("-r", "--remap"):
            self._sources.append((flag, value))
            return
        name, target = _rule(flag, value)
        special = name.rpartition(":")[2]
        # As in rcl, the first rule for a name holds.
        if special in ("__node", "__name"):
            self.name = self.name or target
        elif special == "__ns":
            self.namespace = self.namespace or target
        else:
            self.remappings.append((name, target))


def _rule(flag: str, value: str) -> tuple[str, str]:
    name, found, target = value.partition(":=")
    if not (name and found):
        raise InputError(f"{flag} {value}: expected NAME:=VALUE")
    return name, target


def split_arguments(words: Sequence[str]) -> tuple[list[str], RosArguments]:
    """The command's own words, and what stands between each --ros-args and the next --."""
    own, ros, is_ros = [], RosArguments(), False
    rest = iter(words)
    for word in rest:
        if word == "--ros-args" or (is_ros and word == "--"):
            is_ros = word != "--"
        elif not is_ros:
            own.append(word)
        elif word in ("-r", "--remap", "-p", "--param", _FILE):
            if (value := next(rest, None)) is None:
                raise InputError(f"{word} needs a value")
            ros._take(word, value)
        else:
            ros.others.append(word)
    return own, ros
