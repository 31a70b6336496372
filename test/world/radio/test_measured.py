"""Delivery by the user's table, and loss that is added to the models."""

import numpy as np
import pytest
from support import (
    assert_same_trace,
    batch,
    needs_ros,
    platoon,
    platoon_json,
    real_data,
    write_scenario,
)

import platoon_nodes
from platoon_nodes.core.errors import InputError
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.tables.delivery import read_delivery

TABLE = "distance (m),PDR (%)\n150,90\n250,70\n450,10\n500,20\n"


@pytest.fixture
def table(tmp_path):
    def write(text=TABLE):
        (tmp_path / "units.csv").write_text(text)
        return tmp_path / "units.csv"

    return write


def measured(path, **keys):
    return {"radio": {"type": "measured", "path": str(path), **keys}}


def test_each_link_delivers_what_the_table_gives_at_its_distance(table):
    vehicles = {"count": 6, "spacing": 100, "acceleration_limits": [0, 0]}
    scenario = {"duration": 200, "period": 0.1, "record": False, "platoon": vehicles}
    summary = batch({**scenario, "network": measured(table())}, compiled=False).summary
    shares = [k["delivered"] / k["sent"] for k in summary["links"] if k["from"] == 0]
    assert shares == pytest.approx([0.9, 0.8, 0.55, 0.25, 0.2, 0], abs=0.035)
    assert shares[-1] == 0 and "channel_busy_ratio" not in summary


def test_a_run_keeps_its_table_and_replays_without_the_original(table, tmp_path):
    path = write_scenario(tmp_path, {"duration": 2, "network": measured(table().name)})
    first = platoon_json("run", path, "--engine", "batch", "--out", tmp_path / "run")
    table().unlink()
    assert first["links"] == batch(tmp_path / "run", compiled=False).summary["links"]
    assert first["delivery_ratio"] < 1


@pytest.mark.soak
@needs_ros
def test_nodes_and_both_kinds_of_batch_agree_on_a_table(table, tmp_path):
    law = {"type": "linear", "hears": [-1, -2, "leader"]}
    vehicles = {"count": 5, "spacing": 110, "lag": 0.2, "controller": law}
    network = {**measured(table()), "relay": True}
    scenario = {
        "duration": 5,
        "leader": {"type": "sinusoid"},
        "platoon": vehicles,
        "network": network,
    }
    plain = batch(scenario, compiled=False)
    assert plain.summary["relayed_beacons"] and 0.3 < plain.summary["delivery_ratio"] < 0.9
    assert_same_trace(batch(scenario), plain)
    assert_same_trace(platoon_nodes.run(scenario, processes=1, out=tmp_path / "run"), plain)


def test_extra_loss_weakens_senders_and_jammers_alike():
    def run(power, jammer, extra_loss):
        network = {
            "radio": {"power": power, "extra_loss": extra_loss, "traffic": 20},
            "attacks": [{"type": "jammer", "position": 300, "power": jammer}],
        }
        keys = {"duration": 4, "platoon": {"count": 3, "spacing": 40}, "network": network}
        return batch(keys, compiled=False)

    weakened = run(23, 10, 7)
    assert_same_trace(weakened, run(16, 3, 0))
    assert weakened.summary["delivery_ratio"] < run(23, 10, 0).summary["delivery_ratio"]


@pytest.mark.parametrize(
    "text",
    [
        "distance,delivery\n0,1\n100,0.75\n400,0.25\n",
        "0 100\n100 75\n400 25\n",
        "Range (km);PRR\n0,4;25%\n0,1;75%\n0;100%\n",
        "distance_m,PER\n0,0\n100,0.25\n200,\n400,0.75\n",
        "Distance [m],RSSI (dBm),Packet loss (%)\n0,-40,0\n100,-70,25\n400,-90,75\n",
        "distance,sent,received,lost\n0,8,8,0\n100,200,150,50\n300,0,0,0\n400,4,1,3\n",
        "distance,packets sent,packets lost\n0,8,0\n100,4,1\n400,4,3\n",
    ],
)
def test_the_usual_forms_of_a_table_are_read(table, text):
    found = read_delivery(table(text))
    np.testing.assert_allclose([found.distances, found.shares], [[0, 100, 400], [1, 0.75, 0.25]])


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("distance,delivery\n0,1\n100,1.2\n400,0.25\n", "line 3.*not a share"),
        ("distance,delivery\n-5,1\n100,1\n", "negative distance"),
        ("distance,delivery\n0,1\n0,0.9\n100,1\n", "comes twice"),
        ("distance,delivery\n0,1\n", "two distances"),
        ("distance,received\n0,50\n100,40\n", "needs a column 'sent'"),
        ("distance,PDR a,PDR b\n0,1,1\n100,1,0\n", "set `column`"),
        ("distance,path loss (dB)\n0,40\n100,80\n", "no column is named"),
        ("distance (furlongs),PDR\n0,1\n100,1\n", "no known unit"),
        ("time (s),PDR\n0,1\n100,1\n", "named as the distance"),
    ],
)
def test_a_doubtful_table_is_refused(table, text, words):
    with pytest.raises(InputError, match=words):
        load_scenario({"network": measured(table(text))})


def test_what_a_table_cannot_tell_is_refused_or_noted(table):
    with pytest.raises(InputError, match="goes with type its_g5"):
        load_scenario({"network": measured(table(), extra_loss=3)})
    jammers = [{"type": "jammer", "position": 0}]
    with pytest.raises(InputError, match="what a jammer does"):
        load_scenario({"network": {**measured(table()), "attacks": jammers}})
    notes = load_scenario({"network": measured(table(), blocking=True)}).notes
    assert "blocking is not used" in notes[-1]
    (note,) = load_scenario({"network": {"radio": {"extra_loss": 10}}}).notes
    assert "power less extra_loss is 13" in note


def test_inspect_knows_a_table_of_delivery(table):
    found = platoon_json("inspect", table())
    assert (found["kind"], found["distance"], found["min_delivery"]) == ("delivery", 500, 0.1)
    assert "0 beyond 500 m" in platoon("inspect", table()).stdout


def test_one_published_curve_is_chosen_among_many():
    path = real_data("radio/cv2x.csv")
    with pytest.raises(InputError, match="set `where`"):
        read_delivery(path)
    where = {"senders_per_km": 100, "rate": 10, "power": 20, "subchannels": 2}
    assert read_delivery(path, where=where).shares[:2].tolist() == [0.9912, 0.9844]
