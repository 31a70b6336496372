"""A unit or a scale that a file states is converted or refused, by every reader."""

import openpyxl
import pytest

from platoon_nodes.analysis.identification.logs import LogOptions, from_file
from platoon_nodes.core.errors import InputError
from platoon_nodes.rig.robot.track import read_points
from platoon_nodes.tables.delivery import read_delivery
from platoon_nodes.tables.disturbance import read_disturbance
from platoon_nodes.tables.platoon import read_platoon
from platoon_nodes.tables.profile import read_profile
from platoon_nodes.tables.road import read_road
from platoon_nodes.tables.trace import read_trace

G = 9.80665


def wait(path):
    speeds = read_road(path).speeds
    if isinstance(speeds, str):
        raise InputError(speeds)
    return speeds.waits[-1]


def log(path, **options):
    return from_file(path, LogOptions(**options))


# For each column that a reader takes: a table with a 2 under the name {}, and what that 2 becomes.
READERS = {
    "push": ("time,{}\n0,0\n1,2", lambda p: read_disturbance(p).values[1, 0]),
    "time": ("{},push\n0,0\n2,1", lambda p: read_disturbance(p).times[1]),
    "speed": ("time,{}\n0,0\n1,2", lambda p: read_profile(p).speeds[1]),
    "speed, m/s": ("time,{}\n0,0\n1,2", lambda p: read_profile(p, unit="m/s").speeds[1]),
    "delay": ("seq,{}\n0,1\n1,2", lambda p: read_trace(p).delays[1]),
    "reception": ("tx_time (s),{}\n0,2\n1e-3,2", lambda p: read_trace(p).delays[0]),
    "grade": ("distance (m),{}\n0,0\n100,2", lambda p: read_road(p).grades[-1]),
    "height": ("distance (m),{}\n0,0\n100,2", lambda p: read_road(p).climb),
    "place": ("{},grade (%)\n0,1\n2,1", lambda p: read_road(p).length),
    "wait": ("distance (m),speed (m/s),{}\n0,5,0\n100,5,2", wait),
    "range": ("{},PDR\n0,1\n2,0.5", lambda p: read_delivery(p).distances[1]),
    "loss": (
        "distance,{}\n0,0\n9,0.1\n50,0.5\n99,0.2",
        lambda p: 10 - 10 * read_delivery(p).shares[3],
    ),
    "car": ("Time,Speed1,{},IVS1\n0,1,1,9\n1,1,2,9", lambda p: read_platoon(p).speeds[1, 1]),
    "gap": ("Time,Speed1,Speed2,{}\n0,1,1,9\n1,1,1,2", lambda p: read_platoon(p).gaps[1, 1]),
    "command": ("t,{},speed\n0,0,1\n1,2,1", lambda p: log(p, command=2).command.values[1]),
    "logged": ("t,accel_cmd,{}\n0,0,1\n1,1,2", lambda p: log(p, speed=3).speed.values[1]),
    "track": ("{},y\n0,0\n2,0", lambda p: read_points(p)[1, 0]),
}
SIZES = {
    "push": {
        10: "force (daN)|force_daN|F/daN|push [daN]",
        G: "force (kgf)|Kraft in kp|accel_g",
        0.01: "a (cm/s2)|a_cm_s2|a / cm s⁻²",
        0.001: "accel (mm/s^2)",
        G / 1000: "a (mg)|accel_mg",
        1000: "force (truck 3, kN)|force_kN_2|force (1000 N)|force (x1000 N)",
        1: "push (truck 3)|push (front)|force (measured)|force (40 tonne truck)|F_g|car G|w10 (N)"
        "|force_min|accel_cg|accel_meters_ps|accel (meters/second^2)|accel (m s**-2)|force 10 N"
        "|force_raw|push (tenth truck)|push (cars 1/2)|force on 5% slope (N)"
        "|/truck/10/force_N/data|push (A)|force (FL)|force (old)",
    },
    "time": {
        0.01: "time (cs)|time_centiseconds|t/cs|ticks (0.01 s)|time_hundredths (0.01 s)",
        0.1: "time_ds",
        0.001: "Zeit (Millisekunden)|time_millisec",
        1: "time of day|sample time|time_s_since_start|cycle_sec|time (UTC)",
    },
    "speed": {
        1852 / 3600: "speed (kn)",
        1 / 3.6: "speedKmPerHour|speed (80 km/h)|raw speed (km/h)",
    },
    "speed, m/s": {1: "US06|speed (GPS)|speed_ms|INS speed|speed (mtr/sek)|speed_counts"},
    "delay": {0.01: "delay (cs)", 0.001: "latency_5G_ms|delay (5G) [ms]|V2X 10 MHz delay (ms)"},
    "grade": {0.001: "grade (‰)|grade (mm/m)|grade (0.1 pct)", 0.01: "grade_pct"},
    "height": {0.01: "height (cm)|elevation_cm", 0.9144: "height (yd)"},
    "place": {0.9144: "distance (yd)", 0.001: "distance_mm"},
    "wait": {1: "stop|stop (planned)", 0.1: "stop (ds)"},
    "range": {0.9144: "distance_yd", 0.01: "distance/cm"},
    "loss": {
        0.01: "loss_pct|loss (percent)|loss (per cent)|% lost",
        0.001: "loss (0.1 %)",
        1: "loss (ITS-G5)|loss (10% load)",
    },
    "car": {0.01: "Speed2_cm_s"},
    "gap": {0.01: "IVS1 (cm)", 0.9144: "IVS1_yd"},
    "command": {0.01: "accel_cmd_cm_s2", G / 1000: "cmd_mg", 1: "cmd|accel_cmds|cmd_vel"},
    "logged": {0.001: "speed_mm_s", 1: "speed_raw"},
    "track": {0.01: "x_cm"},
}
UNKNOWN = {
    "push": "force (mN)|force_MN|forceDaN|force (lb)|force_kg|force (t)|force (N/kg)|force_Nm|a_g"
    "|force_N_per_tonne|force (20 N)|force (10³ N)|force_100N|force (counts)|force (V)|g-force"
    "|a (in/s2)|accel_fps2|accel_cmps2|accel (m/s3)|a (µg)|a (Gal)|a (foo/s²)|force_m_s2|push (‰)"
    "|accel_pct|force (N) (daN)|Push (Da N)|slope_mrad"
    "|force (Mp)|force_Mp|force [sn]|force (dyn)|force (kPa)|push (тс)|a (Mp/t)|force (raw)"
    "|force (кг)|force (т)|force (hPa)|acceleration (gn)",
    "time": "time_ticks|ticks|time/ps|time_10ms|time (20 ms)|time_ms_since_start|time_frames"
    "|time (ticks of 10 ms)|time (0,1 s)|time_weeks|time_m|time (1/s)",
    "speed": "speed_0.1kmh|speed_0_1_kmh|speed (0,1 km/h)|speed (0.05 km/h per bit)|speed (fps)",
    "speed, m/s": "speed (m/min)|speed (dm/s)|speed (in/s)",
    "delay": "delay_100us|delay (min) [ms]|delay_ms_min|delay (ticks)|delay (625 us)",
    "reception": "rx_time_ticks",
    "height": "height (in)|height_10cm",
    "place": "distance (25 m)|distance_100m",
    "wait": "stop_min|stop (ticks)",
    "range": "distance_inches|distance_hm|distance_ft_los",
    "loss": "loss (‰)|loss_permille|loss (ppm)|loss (packets)|log loss",
    "car": "Speed2 (fps)|Speed2_m_min",
    "gap": "IVS1 (in)|IVS1_inch",
    "command": "cmd_counts|cmd_g|accel_cmd_fps2|accel_cmd_pct",
    "logged": "speed_fps|speed_ft_min|speed_pulses",
}
FACTORS = {
    "push": "force_x10|force x10 (N)|force (10^3 N)|force (thousands)|a (milli g)|force*9.81"
    "|force (N/100)|force (0.1)|force ('000 N)|force_1e3",
    "time": "time_tenths|time/10|timeX100|time (tenths of seconds)|time (s) x10",
    "speed": "speed_kmh_x10|speed*10 (km/h)|speed (tenths of km/h)|speed (0.1 km/h) x10",
    "speed, m/s": "speed (hundredths)",
    "delay": "delay_tenths_ms",
    "grade": "grade (tenths of %)|grade (0.1 ‰)|grade_pct_x10|grade (0.1 degree)|grade (deg/100)",
    "height": "height x10 (m)",
    "range": "distance_x10",
    "loss": "loss per 1000|loss x100|loss (1e-3)",
    "car": "Speed2_x10",
    "command": "accel_cmd_x100",
    "logged": "speed_tenths",
}


def cases(names):
    return [(key, name) for key, listed in names.items() for name in listed.split("|")]


def read(write, reader, name):
    text, value = READERS[reader]
    return value(write(text.format(f'"{name}"')))


@pytest.mark.parametrize(
    ("reader", "name", "size"),
    [
        (*case, size)
        for r in SIZES
        for size, names in SIZES[r].items()
        for case in cases({r: names})
    ],
)
def test_a_name_gives_its_unit_or_has_none(write, reader, name, size):
    assert read(write, reader, name) == pytest.approx(2 * size)


def test_the_tenth_vehicle_is_no_factor(write):
    table = read_disturbance(write("time,force_x_9,force_x_10\n0,1,2"))
    assert table.values.tolist() == [[1, 2]]


@pytest.mark.parametrize(("reader", "name"), cases(UNKNOWN))
def test_an_unknown_unit_is_refused(write, reader, name):
    with pytest.raises(InputError, match="no known unit"):
        read(write, reader, name)


@pytest.mark.parametrize(("reader", "name"), cases(FACTORS))
def test_a_factor_is_refused(write, reader, name):
    with pytest.raises(InputError, match="has a factor"):
        read(write, reader, name)


@pytest.mark.parametrize(
    "text",
    [
        "time,force\ncs,daN\n0,0\n100,2",
        "cs,daN\ntime,force\n0,0\n100,2",
        "time,force\n[0.01 s],[10 N]\n0,0\n100,2",
        ",Force (daN),\ntime,car 1,car 2\n0,0,0\n1,2,2",
        "time,force\n0 cs,0 daN\n100 cs,2 daN",
    ],
)
def test_a_unit_in_another_row_or_in_the_cells(write, text):
    table = read_disturbance(write(text))
    assert (table.times[1], table.values[1, 0], table.quantity) == (1, 20, "force")


@pytest.mark.parametrize(
    ("reader", "text", "cause"),
    [
        (read_disturbance, "time,force\nticks,lb\n0,0\n1,2", r"'time \(ticks\)' is not known"),
        (read_disturbance, "time,force\ns,tenths\n0,0\n1,2", "has a factor"),
        (read_disturbance, "time,force\n0.1 s,10 N\n5,0\n6,2", "line 2.*or the unit"),
        (read_disturbance, "time,front,rear\n0,1 lb,1\n1,2 lb,2", "line 2.*is in lb"),
        (read_disturbance, "time,car 1 (N),car 2 (kg)\n0,1,1", "is in kg"),
        (read_disturbance, "time_ticks,push\n1000000000,0\n1000000100,1", "'ticks'"),
        (read_road, "distance (m),speed (m/s),grade\n0,5,1‰\n99,5,2‰", "is in ‰"),
    ],
)
def test_no_row_or_column_is_passed_over_for_its_unit(write, reader, text, cause):
    with pytest.raises(InputError, match=cause):
        reader(write(text))


@pytest.mark.parametrize(
    ("name", "unit", "size"),
    [
        ("speed (fps)", "ft/s", 0.3048),
        ("v_tenths", "0.1 m/s", 0.1),
        ("v (m/min)", "1/60 m/s", 1 / 60),
    ],
)
def test_the_user_may_say_what_a_step_is_worth(write, name, unit, size):
    profile = read_profile(write(f"time_ticks,{name}\n0,0\n50,2"), unit=unit, time="1 (0.02 s)")
    assert (profile.times[1], profile.speeds[1]) == pytest.approx((1, 2 * size))


@pytest.mark.parametrize(
    ("reader", "header", "form", "expected"),
    [
        (lambda p: read_disturbance(p).values[1, 0], ("time", "force"), '0.0 "kN"', 500),
        (lambda p: read_disturbance(p).values[1, 0], ("time", "force"), "#,##0.00", 0.5),
        (lambda p: read_delivery(p).shares[1], ("distance", "PDR (%)"), "0%", 0.5),
        (lambda p: read_delivery(p).shares[1], ("distance", "PDR"), '0.0"%"', 0.005),
    ],
)
def test_a_unit_in_a_workbooks_format(workbook, reader, header, form, expected):
    book = openpyxl.load_workbook(path := workbook(data=[header, (0, 1), (10, 0.5)]))
    book.active["B2"].number_format = book.active["B3"].number_format = form
    book.save(path)
    assert reader(path) == pytest.approx(expected)
