import numpy as np
import pytest

from platoon_nodes.core.errors import InputError
from platoon_nodes.tables.describe import describe
from platoon_nodes.tables.platoon import holds_platoon, read_platoon
from platoon_nodes.tables.profile import read_profile
from platoon_nodes.tables.reader import read_table

RECORDING = """\
Date,1,2,2020
Vehicle_order,LEAD,COUPE,VAN,BUS,TAXI,
Number_of_vehicles,5
ACC,1
Distance_setting,S
Time,Speed1,E1,Speed2,E2,Speed4,E4,Speed5,IVS1,IVS4,Driver1
950.1,10,0,11,-20,12,-60,,15,,ACC
950.2,12,1,,,13,-59,,,,ACC
950.3,14,2,15,-18,14,-58,,17,,Human
"""


@pytest.mark.parametrize("text", [RECORDING, RECORDING.replace(",", ";").replace(".", ",")])
def test_missing_cars_and_cells(write, text):
    platoon = read_platoon(write(text))
    nan = np.nan
    assert platoon.times.tolist() == [0, 0.1, 0.2]
    assert (platoon.cars, platoon.names) == ([1, 2, 4], ["LEAD", "COUPE", "BUS"])
    np.testing.assert_equal(platoon.speeds, [[10, 11, 12], [12, nan, 13], [14, 15, 14]])
    np.testing.assert_equal(platoon.gaps, [[nan, 15, nan], [nan, nan, nan], [nan, 17, nan]])
    assert "cars that are named but have no speeds: 3, 5" in platoon.notes
    assert "missing speeds: 1 of car 2" in platoon.notes


def test_any_order_case_and_unit_without_metadata(write):
    path = write("ivs1 (ft),SPEED_10 (km/h),speed2,speed1,time\n10,36,2,1,0\n10,72,4,3,1\n")
    platoon = read_platoon(path)
    assert platoon.names == ["car 1", "car 2", "car 10"]
    assert platoon.speeds.tolist() == [[1, 2, 10], [3, 4, 20]]
    assert platoon.gaps[0, 1] == pytest.approx(3.048)


def test_as_a_profile_it_gives_the_leader_or_the_chosen_car(write):
    path = write(RECORDING)
    assert read_profile(path).speeds.tolist() == [10, 12, 14]
    assert read_profile(path, column="speed2").times.tolist() == [0, 0.2]
    with pytest.raises(InputError, match="'Speed1', 'Speed2', 'Speed4'"):
        read_profile(path, column="E1")


def test_numbered_speeds_alone_are_not_taken_for_metres_a_second(write):
    assert holds_platoon(read_table(write(RECORDING)))
    path = write("Time,Speed1,Speed2\n0,50,60\n1,50,60\n")
    assert not holds_platoon(read_table(path))
    with pytest.raises(InputError, match="unit"):
        read_platoon(path)


def test_a_profile_is_no_platoon(write):
    with pytest.raises(InputError, match="not a recorded platoon"):
        read_platoon(write("t,v (m/s)\n0,1\n1,2\n"))


def test_speeds_under_other_names(write):
    path = write(
        "Time,SpeedGps1,SpeedGps2,Wheel1,Wheel2,Spacing2\n0,10,10,1,1,20\n1,12,11,5,7,21\n"
    )
    found = describe(path, kind="platoon", column="SpeedGps")
    assert (found["cars"], found["speed_std"]) == ([1, 2], [1, 0.5])
    assert found["min_gap"] == [None, None]  # A spacing may count the length of a car.
    assert "not read as gaps: 'Spacing2'" in found["notes"][-1]
    with pytest.raises(InputError, match="set `unit`"):
        describe(path)
    assert describe(path, unit="km/h")["speed_std"] == pytest.approx([1 / 3.6, 0.5 / 3.6])
    assert read_profile(path, unit="m/s").speeds.tolist() == [10, 12]
    path = write("Time,car 1,car 2\n0,1,1\n1,5,7\n")
    assert describe(path, kind="platoon", column="car", unit="m/s")["speed_std"] == [2, 3]
