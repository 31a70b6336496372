import math
import random

import pytest
from cantools.database.can import Message, Signal
from cantools.database.conversion import BaseConversion

from platoon_nodes.rig.can.field import Field
from platoon_nodes.rig.can.protection import Bits


def signal(length, scale=1, offset=0, choices=None, is_float=False, start=0, **keys):
    conversion = BaseConversion.factory(scale, offset, choices, is_float)
    return Signal("S", start, length, conversion=conversion, **keys)


def test_no_value_wraps_and_each_is_within_half_a_step_or_flagged():
    draw = random.Random(1)
    for _ in range(500):
        scale, offset = draw.choice([1, 0.001, -0.25, 1 / 256]), draw.choice([0, -125, 3.5])
        bits, is_signed = draw.randint(2, 40), draw.random() < 0.5
        wire = signal(bits, scale, offset, is_signed=is_signed)
        message = Message(1, "M", 8, [wire])
        raws = (-(2 ** (bits - 1)), 2 ** (bits - 1) - 1) if is_signed else (0, 2**bits - 1)
        low, high = sorted(raw * scale + offset for raw in raws)
        value = draw.choice([math.inf, -1e300, draw.uniform(2 * low - high, 2 * high - low)])
        raw, saturated = Field(wire).encode(value)
        heard = message.decode(message.encode({"S": raw}, scaling=False))["S"]
        assert abs(heard - min(max(value, low), high)) <= abs(scale) * 0.501
        assert saturated == (abs(heard - value) > abs(scale) / 2)


@pytest.mark.parametrize(("bits", "top"), [(8, 0xFA), (16, 0xFAFF), (32, 0xFAFFFFFF), (6, 61)])
def test_j1939_saturates_below_its_reserved_values(bits, top):
    field = Field(signal(bits), is_j1939=True)
    assert field.encode(1e12) == (top, True)
    assert field.encode(None) == (2**bits - 1, False)
    assert not field.is_faulty(top)
    assert field.is_faulty(top + 1)


def test_j1939_tells_error_from_not_available_by_the_top_byte():
    field = Field(signal(16), is_j1939=True)
    assert [field.is_absent(raw) for raw in (0xFEFF, 0xFF00, 0xFFFF)] == [False, True, True]
    assert [field.is_faulty(raw) for raw in (0xFE00, 0xFEFF, 0xFF00)] == [True, True, False]


def test_a_value_table_marks_values_outside_j1939():
    field = Field(signal(8, choices={255: "SNA", 254: "Error", 0: "Standstill"}))
    assert field.encode(300) == (253, True)
    assert field.encode(0) == (0, False)
    assert field.encode(None) == (255, False)
    assert field.is_absent(255)
    assert field.is_faulty(254)


def test_the_dbcs_own_range_holds_in_both_directions():
    field = Field(signal(16, 0.1, minimum=0.3, maximum=0.7))
    assert [field.encode(value) for value in (0, 0.3, 0.7, 1)] == [
        (3, True),
        (3, False),
        (7, False),
        (7, True),
    ]
    assert field.decode(9) == (pytest.approx(0.7), True)


def test_a_float_signal_stays_finite():
    wire = signal(32, is_float=True)
    message = Message(1, "M", 4, [wire])
    raw, saturated = Field(wire).encode(1e300)
    assert saturated
    assert math.isfinite(message.decode(message.encode({"S": raw}, scaling=False))["S"])
    assert Field(wire).is_faulty(math.nan)


@pytest.mark.parametrize(("order", "start"), [("little_endian", 5), ("big_endian", 10)])
def test_bits_lie_where_cantools_puts_them(order, start):
    wire = signal(13, byte_order=order, start=start)
    data = bytearray(4)
    Bits.of(wire).write(data, 0x1A53)
    assert data == Message(1, "M", 4, [wire]).encode({"S": 0x1A53})
    assert Bits.of(wire).read(data) == 0x1A53


def test_a_signed_signal_keeps_both_its_ends_for_errors_outside_its_range():
    field = Field(signal(8, is_signed=True, minimum=-100, maximum=100))
    assert [raw for raw in range(-128, 128) if field.is_faulty(raw)] == [-128, 126, 127]


def test_a_narrow_signal_names_states_and_not_errors():
    field = Field(signal(2, choices={0: "None", 1: "Present", 2: "Near", 3: "Far"}))
    assert [field.encode(value) for value in (1, 3)] == [(1, False), (3, False)]
