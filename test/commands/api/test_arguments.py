"""Every argument of every public function is checked before any work is done."""

import inspect
import pickle

import numpy as np
import pytest

import platoon_nodes
from platoon_nodes import InputError

FUNCTIONS = [
    name for name in platoon_nodes.__all__ if inspect.isfunction(getattr(platoon_nodes, name))
]
REQUIRED = {"vehicle": 1, "epsilon": 1, "own": [[[-1]]], "neighbour": [[[0]]]}


@pytest.fixture(autouse=True)
def nothing_is_left(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    assert not any(tmp_path.iterdir())


@pytest.mark.parametrize("name", FUNCTIONS)
def test_no_argument_takes_a_foreign_object(name):
    function = getattr(platoon_nodes, name)
    parameters = inspect.signature(function).parameters.values()
    named = [p for p in parameters if p.kind is not p.VAR_POSITIONAL]
    required = {p.name: REQUIRED.get(p.name, "x") for p in named if p.default is p.empty}
    for parameter in named:
        for value in (object(), [object()], 1j):
            with pytest.raises(InputError, match=parameter.name):
                function(**required | {parameter.name: value})


@pytest.mark.parametrize(
    ("name", "keywords", "complaint"),
    [
        ("load_run", {"folder": None}, "folder: expected a path, not None"),
        ("load_run", {"folder": "a\0b"}, "no file can have the name"),
        ("load_run", {"folder": "a" * 300}, "no file can have the name"),
        ("run", {"overrides": 5}, "overrides: expected a dict or a list of texts, not 5"),
        ("run", {"overrides": iter([5])}, "overrides: expected"),
        ("run", {"overwrite": "no"}, "overwrite: expected True or False, not 'no'"),
        ("run", {"processes": 0}, "processes: expected 1 or more"),
        ("run", {"overrides": {"leader.points": range(10**30)}}, "too long"),
        ("certify", {"min_gap": 10**400}, "min_gap: expected a number"),
        ("stability", {"delay": range(10**9)}, "delay: expected at most"),
        ("sweep", {"vary": {"seed": range(10**9)}}, "seed has over 100,000 values"),
        ("sweep", {"vary": {"seed": np.broadcast_to(0, 10**9)}}, "seed has over 100,000 values"),
    ],
)
def test_the_error_names_the_argument_and_what_would_be_right(name, keywords, complaint):
    with pytest.raises(InputError, match=complaint):
        getattr(platoon_nodes, name)(**keywords)


def test_a_run_is_not_a_scenario():
    run = platoon_nodes.run({"duration": 0.1}, engine="batch")
    with pytest.raises(InputError, match="expected a path, a dict or a Scenario, not a Run"):
        platoon_nodes.certify(run)


def test_a_generator_of_overrides_is_not_used_up_by_the_check():
    assert platoon_nodes.load_scenario({}, (f"platoon.count={n}" for n in [3])).count == 3


def test_a_function_can_be_sent_to_a_pool_of_processes():
    assert pickle.loads(pickle.dumps(platoon_nodes.run)) is platoon_nodes.run
