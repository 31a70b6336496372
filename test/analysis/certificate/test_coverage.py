"""A key or a type that the schema gains is not covered, wherever it is added."""

import copy
import gc

import pytest

from platoon_nodes import load_scenario
from platoon_nodes.analysis.certificate.coverage import not_covered
from platoon_nodes.core.keys import Block, Forms, Key, Number, flag
from platoon_nodes.scenario.document import SCENARIO

ONLY_OBSERVE = ("metrics", "expect", "hosts")
BURSTS = {"type": "gilbert_elliott", "p": 0.1, "r": 0.5}


@pytest.fixture
def document(tmp_path):
    """A covered scenario in which each kind of block appears."""
    (tmp_path / "trace.csv").write_text("time (s),delay (ms)\n0,5\n0.1,7\n0.2,6\n0.3,5\n")
    (tmp_path / "push.csv").write_text("time (s),acceleration (m/s^2)\n0,0.1\n1,0\n")
    window = {"start": 1, "end": 2}
    return {
        "platoon": {"count": 3},
        "vehicles": {0: {"length": 5}, 2: {"safety": {"timeout": 1}, "controller": {"kv": 0.1}}},
        "safety": {},
        "disturbances": [
            {"type": "step", "acceleration": 0.1},
            {"type": "damped_sine", "acceleration": 0.1},
            {"type": "file", "path": str(tmp_path / "push.csv")},
        ],
        "network": {
            "loss": BURSTS,
            "outages": [window],
            "links": [
                {"from": 0, "to": 2, "loss": BURSTS, "outages": [window]},
                {"from": 1, "to": 2, "loss": 0, "trace": {"path": str(tmp_path / "trace.csv")}},
            ],
        },
    }


def instances(kind):
    gc.unfreeze()  # what `conftest.py` has frozen is not listed
    found = [each for each in gc.get_objects() if type(each) is kind]
    gc.freeze()
    return found


def everywhere(monkeypatch, validator, default):
    """Give every block of the schema the key `novel`, but `expect`, whose keys are all checks."""
    for block in [block for block in instances(Block) if "min_gap" not in block.keys]:
        monkeypatch.setitem(block.keys, "novel", Key(validator, default))


def places(value, path=()):
    """The path of every block in a resolved scenario."""
    if isinstance(value, dict) and path != ("vehicles",):
        yield path
    if isinstance(value, dict | list):
        for key, item in value.items() if isinstance(value, dict) else enumerate(value):
            if key not in ONLY_OBSERVE:
                yield from places(item, (*path, key))


def with_novel(document, path, value):
    block = changed = copy.deepcopy(document)
    for key in path:
        block = block[key]
    block["novel"] = value
    return load_scenario(changed)


@pytest.mark.parametrize(
    ("validator", "default", "value"), [(flag, False, True), (flag, True, False), (Number(), 1, 0)]
)
def test_a_new_key_is_covered_only_at_its_default(validator, default, value, document, monkeypatch):
    everywhere(monkeypatch, validator, default)
    plain = load_scenario(document)
    assert not_covered(plain) == []
    # The leader refuses the keys that it has no use for.
    paths = [path for path in places(plain.document) if path[:2] != ("vehicles", 0)]
    assert {("network",), ("network", "links", 1, "trace"), ("platoon", "controller")} < set(paths)
    for path in paths:
        assert not_covered(with_novel(plain.document, path, value)), path


def test_the_reason_names_the_key(document, monkeypatch):
    everywhere(monkeypatch, flag, False)
    found = not_covered(load_scenario(document, {"network.novel": True}))
    assert found == ["the scenario has `network.novel`"]


@pytest.mark.parametrize(
    "changes",
    [
        {"network": {"loss": {**BURSTS, "type": "novel"}}},
        {"leader": {"type": "novel"}},
        {"disturbances": [{"type": "novel"}]},
    ],
)
def test_a_new_type_is_not_covered(changes, monkeypatch):
    novel = Block({"type": Key(str), "p": Key(Number(), 0), "r": Key(Number(), 0)})
    for forms in instances(Forms):
        monkeypatch.setitem(forms.forms, "novel", novel)
    scenario = load_scenario({})
    scenario.document.update({key: SCENARIO(changes)[key] for key in changes})
    assert [reason for reason in not_covered(scenario) if reason.endswith("type: novel`")]
