import pytest

from platoon_nodes.core.errors import InputError
from platoon_nodes.tables.profile import read_profile

CYCLES = "Time (s);City;City 2;Road\n0;0;0;36\n1;18;9;72\n2;36;;72\n3;;;0\n"


def test_no_header_asks_for_the_unit(write):
    path = write("1478.0,0.0\n1479.0,7.2\n")
    with pytest.raises(InputError, match=r"set `unit` to m/s, km/h or mph"):
        read_profile(path)
    profile = read_profile(path, unit="km/h")
    assert (profile.times.tolist(), profile.speeds.tolist()) == ([0, 1], [0, 2])
    assert "1478 s becomes t = 0" in profile.notes[1]


def test_cycles_side_by_side_ask_for_the_column(write):
    with pytest.raises(InputError, match="`column` to one of 'City', 'City 2', 'Road'"):
        read_profile(write(CYCLES), unit="km/h")


@pytest.mark.parametrize(
    ("column", "speeds"),
    [("City", [0, 5, 10]), ("city 2", [0, 2.5]), (4, [10, 20, 20, 0]), ("3", [0, 2.5])],
)
def test_each_cycle_ends_with_its_cells(write, column, speeds):
    assert read_profile(write(CYCLES), unit="km/h", column=column).speeds.tolist() == speeds


@pytest.mark.parametrize(
    "text",
    [
        "time,city (m/s),time,road (m/s)\n0,1,0,3\n1,2,5,4\n2,2,,\n",
        "city (m/s),time,road (m/s),time\n1,0,3,0\n2,1,4,5\n2,2,,\n",
        "City,,Road,\ntime,speed (m/s),time,speed (m/s)\n0,1,0,3\n1,2,5,4\n2,2,,\n",
    ],
)
def test_cycles_with_their_own_times(write, text):
    road, city = (read_profile(write(text), column=name) for name in ("road", "city"))
    assert (road.times.tolist(), road.speeds.tolist()) == ([0, 5], [3, 4])
    assert (city.times.tolist(), city.speeds.tolist()) == ([0, 1, 2], [1, 2, 2])


def test_columns_of_one_name_are_offered_by_number(write):
    path = write("t (s),v (m/s),t (s),v (m/s)\n0,0,0,10\n1,5,2,20\n")
    with pytest.raises(InputError, match=r"one of 2, 4$"):
        read_profile(path)
    assert read_profile(path, column=4).distance == 30


def test_holes_are_bridged_and_reported(write):
    profile = read_profile(write("t,v (m/s)\n0,2\n1,2\n2,2\n12,4\n13,4\n14,4\n"))
    assert profile.distance == 4 + 30 + 8
    assert "holes: 1, the longest of 10 s from t = 2 s" in profile.notes[1]
    assert "30.0 m of the distance is driven inside holes" in profile.notes


def test_noise_at_standstill_is_zero_and_a_wild_speed_is_noted(write):
    profile = read_profile(write("t,v (m/s)\n0,-0.01\n1,130\n"))
    assert profile.speeds.tolist() == [0, 130]
    assert any("check the unit" in note for note in profile.notes)


@pytest.mark.parametrize(
    ("text", "options", "message"),
    [
        ("distance (m),speed (km/h)\n0,0\n10,5\n", {}, "against distance"),
        ("Strecke;A;B\n0;0;1\n10;5;1\n", {}, "against distance"),
        ("s,v\n0,0\n10,5\n", {"unit": "m/s"}, "against distance"),
        ("<s>,<v>,<grad>\n0,0,0\n10,5,0\n", {"unit": "km/h"}, "against distance"),
        ("time,speed (km/h*10)\n0,0\n1,5\n", {}, "has a factor"),
        ("speed (km/h)\n0\n5\n", {}, "no time column"),
        ("time,position\n0,0\n1,5\n", {"unit": "m/s"}, "no speed among"),
        ("time,speed (mph),other\n0,,1\n1,,2\n", {}, "is empty"),
        ("time,speed\n0,0\n1,5\n", {}, "does not give the unit"),
        ("time,speed (mph)\n0,0\n1,5\n", {"unit": "km/h"}, "in mph, but `unit` says km/h"),
        ("time,speed\n0,0\n1,5\n", {"unit": "ms"}, "m/s, km/h or mph"),
        ("t,gps speed (mph),wheel speed (mph)\n0,0,0\n1,5,5\n", {}, "several columns"),
        ("t,v (mph),v (mph)\n0,0,0\n1,5,5\n", {"column": "v"}, "fits column 2 .*column 3"),
        ("t,v (mph),x (m)\n0,0,0\n1,5,5\n", {"column": "x"}, "in m, so it is not a speed"),
        ("t,v (mph)\n0,0\n1,5\n", {"column": 1}, "is the time"),
        ("t,v (mph)\n0,0\n1,5\n", {"column": "w"}, r"no column 'w'.*'v \(mph\)'"),
        ("t,v (mph)\n0,0\n1,-999\n", {}, "line 3.*negative"),
        ("t,lane,v (mph)\n0,1,5\n0,2,6\n1,1,5\n", {}, "line 3.*one row for each time"),
    ],
)
def test_refusals(write, text, options, message):
    with pytest.raises(InputError, match=message):
        read_profile(write(text), **options)
