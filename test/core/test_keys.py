"""A field of a class is all that a key needs."""

from typing import Annotated, Literal, TypedDict

import pytest

from platoon_nodes.core.keys import (
    Block,
    But,
    Default,
    Invalid,
    Key,
    Number,
    Of,
    Off,
    Time,
    forms_of,
    positive,
)


class Brakes(TypedDict):
    lag: Annotated[Time, Default(0.2)]
    capacity: Annotated[float | None, positive("W")]


class Truck(TypedDict):
    mass: Annotated[float, Number(1, 5e4, "kg")]
    brakes: Brakes
    trailer: Brakes | None
    stops: list[Time]
    fuel: Annotated[Literal["diesel", "gas"], Default("diesel")]
    is_laden: Off


TRUCK = Block(Truck)


def test_a_block_comes_out_whole_and_in_the_order_of_its_fields():
    assert repr(TRUCK({"stops": (3,), "mass": 900})) == (
        "{'mass': 900.0, 'brakes': {'lag': 0.2, 'capacity': None}, 'trailer': None, "
        "'stops': [3.0], 'fuel': 'diesel', 'is_laden': False}"
    )
    assert TRUCK({"mass": 900, "trailer": {}})["trailer"] == {"lag": 0.2, "capacity": None}


@pytest.mark.parametrize(
    ("given", "path", "message"),
    [
        ({"mass": 6e4}, ["mass"], "expected at most 50000 kg, not 60000.0"),
        ({"mass": None}, ["mass"], "expected a number in kg, not null"),
        ({"mass": "9"}, ["mass"], "expected a number in kg, not the text '9'; remove the quotes"),
        ({"brakes": {"capacity": 0}}, ["brakes", "capacity"], "expected more than 0 W, not 0"),
        ({"trailer": {"lags": 1}}, ["trailer", "lags"], "unknown key; did you mean 'lag'?"),
        ({"stops": [1, -1]}, ["stops", 1], "expected at least 0 s, not -1"),
        ({"fuel": "coal"}, ["fuel"], "'coal' is unknown; choose from diesel, gas"),
        ({"is_laden": 1}, ["is_laden"], "expected true or false, not 1"),
    ],
)
def test_a_refusal_gives_the_key_and_what_would_be_right(given, path, message):
    with pytest.raises(Invalid) as refusal:
        TRUCK({"mass": 900, **given})
    assert (refusal.value.path, refusal.value.msg) == (path, message)


def test_a_key_with_no_default_is_required():
    with pytest.raises(Invalid, match="the key 'mass' is missing"):
        TRUCK({})


class Trailer(TypedDict, total=False):
    type: Literal["box", "tank"]
    axles: Annotated[float, Default(2), But("tank", Key(Number(3, 5), 3))]
    litres: Annotated[float, Of("tank")]


def test_a_type_chooses_the_other_keys():
    trailer = forms_of(Trailer)
    assert trailer({"type": "box"}) == {"type": "box", "axles": 2}
    assert trailer({"type": "tank", "litres": 9}) == {"type": "tank", "axles": 3, "litres": 9}
    with pytest.raises(Invalid, match="litres: type box has no such key; it goes with type tank"):
        trailer({"type": "box", "litres": 9})
    with pytest.raises(Invalid, match="the key 'type' is missing; choose from box, tank"):
        trailer({})
