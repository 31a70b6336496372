"""The report in headless Chromium. `visit` fails a test on any console error or request."""

import pytest
from support import platoon, write_scenario

from platoon_nodes.commands.reporting.page import write_report

BRAKING = {
    "duration": 10,
    "leader": {"type": "brake", "speed": 20, "start": 0, "deceleration": 2},
    "platoon": {"controller": {"feedforward": True}},
    "vehicles": {0: {"length": 5}, 8: {"length": 7}},
}
NAME = "<img src=x onerror=alert(1)> <b>$a$ %{y} &amp; <!--<script>"


def plot(page, caption):
    figure = page.locator("figure:visible").filter(has=page.get_by_text(caption, exact=True))
    return figure.locator("div.plot")


def road(page):
    return page.locator(".road:visible").evaluate("element => element.data[0]")


def test_the_slider_moves_the_platoon(record, visit):
    run = record(BRAKING)
    platoon("report", run.folder)
    page = visit(run.folder / "report.html")
    assert page.locator("h2").first.inner_text() == "Completed with no collision"
    assert plot(page, "Gap (m)").locator(".scatterlayer .trace").count() == 8
    assert road(page)["x"] == [5, 4, 4, 4, 4, 4, 4, 4, 7]
    assert road(page)["base"][0] == -5

    page.get_by_role("slider").fill("100")
    assert page.locator("output").inner_text() == "5.00 s"
    assert road(page)["base"][0] == 20 * 5 - 5**2 - 5
    assert "10.0" in page.locator(".road .textpoint").all_text_contents()
    frame = plot(page, "Gap (m)").locator(".nsewdrag").bounding_box()
    cursor = plot(page, "Gap (m)").locator(".cursor").bounding_box()
    assert cursor["x"] == pytest.approx(frame["x"] + frame["width"] / 2, abs=1.5)

    page.get_by_role("slider").fill("195")
    page.get_by_role("button", name="Play").click()
    page.locator("output", has_text="10.00 s").wait_for()

    page.get_by_role("button", name="3", exact=True).click()
    assert plot(page, "Gap (m)").locator(".scatterlayer .trace").count() == 7

    zoom = "(element, range) => Plotly.relayout(element, range).then(() => null)"
    for change, seen in (({"xaxis.range": [2, 3]}, [2, 3]), ({"xaxis.autorange": True}, [0, 10])):
        plot(page, "Gap (m)").evaluate(zoom, change)
        assert plot(page, "Speed (m/s)").evaluate("element => element.layout.xaxis.range") == seen


def test_a_thousand_vehicles_fit_and_keep_a_peak_of_one_step(spiked, visit, tmp_path):
    write_report([spiked], tmp_path / "report.html")
    assert (tmp_path / "report.html").stat().st_size < 10_000_000
    page = visit(tmp_path / "report.html")
    traces = plot(page, "Position error (m)").evaluate("element => element.data")
    points = [(y, x, t["name"]) for t in traces for x, y in zip(t["x"], t["y"], strict=True)]
    assert max(points) == (7.25, 33.35, "followers 601–800")
    highest = "element => Math.max(...element.data[0].z.flat())"
    assert plot(page, "Position error (m) of each stretch").evaluate(highest) == 7.25

    page.get_by_role("button", name="Peak error").click()
    assert "613" in page.locator(".road .textpoint").all_text_contents()
    page.get_by_role("button", name="Least gap").click()
    assert page.locator("output").inner_text() == "33.35 s"
    assert {"613", "0.1"} <= set(page.locator(".road .textpoint").all_text_contents())
    assert page.locator(".string").evaluate("element => element.data[0].y[61]") == 7.25


def test_runs_of_every_kind_are_compared_and_names_stay_text(record, visit, tmp_path):
    short = {"duration": 25, "platoon.count": 2, "expect": {"min_gap": 1}, "period": 0.1}
    unstable = {"period": 1, "platoon": {"speed_limits": None, "speed_offset": 1, "lag": 3}}
    runs = [
        record(write_scenario(tmp_path, BRAKING, f"{NAME}.yaml"), name=NAME, notes=["</script>"]),
        record("outage", short, name="guarded"),
        record("outage", {**short, "safety": None}, name="unguarded"),
        record(BRAKING, {"record": False}, name="unrecorded"),
        record({**unstable, "duration": 200}, name="diverged"),
    ]
    write_report(runs, tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    assert page.locator("th").all_inner_texts()[1] == NAME
    assert page.locator("tr", has_text="safety.timeout").locator("td").all_inner_texts() == [
        *("safety.timeout", "–", "0.5", "–", "–", "–")
    ]
    errors = plot(page, "Largest position error (m)")
    assert errors.locator(".scatterlayer .trace").count() == 4
    errors.evaluate("element => Plotly.Fx.hover(element, [{curveNumber: 0, pointNumber: 9}])")
    assert errors.locator(".hovertext .name").text_content() == NAME

    def panel(label):
        page.locator("nav").get_by_role("button", name=label, exact=True).click()
        return page.locator("article:visible")

    assert f"{NAME}: 8 followers" in panel(NAME).inner_text()
    assert page.locator("img").count() == 0

    assert "Passed: 1 of 1 check met" in panel("guarded").inner_text()
    modes = plot(page, "Mode").evaluate("element => element.data[0].z[0]")
    assert modes.index(2) == 105  # the beacon of 9.9 s is older than the timeout from 10.5 s

    text = panel("unguarded").inner_text()
    assert "Failed: 1 of 1 check not met" in text and "beacon was stale" in text
    page.get_by_role("button", name="First collision").click()
    assert road(page)["marker"]["color"][1:] == ["#c1121f", "#0072b2"]

    assert "record: false" in panel("unrecorded").inner_text()
    assert plot(page, "Least gap (m)").locator(".point").count() == 8
    assert "diverged at" in panel("diverged").inner_text()
