"""Compiled code uses an index as it is, where Python counts a negative one from the end."""

from contextlib import suppress

import mixtures
import numpy as np
import pytest
from support import batch, few

from platoon_nodes import InputError
from platoon_nodes.engine import memory


class Strict:
    """Stands for a value and all that it holds, and refuses an index below zero."""

    def __init__(self, value):
        vars(self)["_value"] = value

    def __getattr__(self, name):
        return strict(getattr(self._value, name))

    def __setattr__(self, name, value):
        setattr(self._value, name, value)

    def __len__(self):
        return len(self._value)

    def __getitem__(self, index):
        return strict(self._value[checked(index)])

    def __setitem__(self, index, value):
        self._value[checked(index)] = value


def checked(index):
    assert (min(index) if isinstance(index, tuple) else index) >= 0, "a negative index"
    return index


def strict(value):
    is_bare = value is None or isinstance(value, (int, float, np.number)) or callable(value)
    return value if is_bare else Strict(value)


@pytest.fixture
def strictly(monkeypatch):
    loop = memory.advance
    monkeypatch.setattr(memory, "advance", lambda *given: loop(*map(strict, given)))


def test_the_steps_use_no_negative_index(strictly):
    endings = []
    for seed in (seeds := range(few(4, 8, ci=True))):
        with suppress(InputError):
            endings.append(batch(mixtures.scenario(seed), compiled=False).summary["status"])
    assert endings.count("completed") >= 0.75 * len(seeds)


def test_a_negative_index_is_found(strictly, monkeypatch):
    monkeypatch.setattr("platoon_nodes.engine.beacons.AHEAD", -2)
    with pytest.raises(AssertionError, match="negative index"):
        batch({"duration": 1}, compiled=False)
