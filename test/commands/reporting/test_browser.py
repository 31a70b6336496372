"""The report in one headless Chromium. `visit` fails a test on any console error or request."""

from itertools import combinations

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


@pytest.mark.further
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


def test_the_replay_shows_whoever_is_on_the_road_in_their_order(record, visit):
    events = [
        {"type": "cut_in", "time": 1, "vehicle": 19, "ahead_of": 3},
        {"type": "leave", "time": 2, "vehicle": 1},
    ]
    platoon = {"count": 18, "spacing": 20}
    document = {"duration": 3, "period": 0.1, "platoon": platoon, "events": events}
    run = record({**document, "vehicles": {19: {"length": 7}}})
    write_report([run], run.folder / "report.html")
    page = visit(run.folder / "report.html")

    def shown():
        bodies, names = page.locator(".road").evaluate("element => element.data")[:2]
        return bodies["x"][:4], sorted(zip(names["x"], names["text"], strict=True))[::-1][:4]

    page.get_by_role("button", name="Cut-in").click()
    lengths, names = shown()
    assert lengths == [4, 4, 4, 7] and [name for _, name in names] == ["0", "1", "2", "19"]
    page.get_by_role("slider").fill("25")
    assert shown()[0] == [4, 4, 7, 4]
    page.get_by_role("slider").fill("0")
    assert shown()[0] == [4] * 4
    assert page.get_by_role("cell", name="Cut-in of vehicle 19", exact=True).is_visible()

    page.get_by_label("Vehicle", exact=True).select_option("Vehicle 17")
    assert {"13", "17", "18"} <= set(page.locator(".road .textpoint").all_text_contents())
    page.get_by_role("row", name="Leave of vehicle 1").get_by_role("button").first.click()
    assert page.locator("output").inner_text() == "2.0 s"
    assert [name for _, name in shown()[1]] == ["0", "2", "19", "3"]

    over_time = page.locator("section", has_text="Over time")
    over_time.get_by_role("button", name="15", exact=True).dblclick()
    visible = "element => element.data.filter((line) => line.visible).map((line) => line.name)"
    assert over_time.locator("div.plot").first.evaluate(visible) == ["follower 15"]


def test_a_jammer_is_on_the_road_and_delivery_against_distance(record, visit, tmp_path):
    jammer = {"type": "jammer", "position": -200, "power": -30, "start": 1}
    short = {"duration": 2, "platoon.count": 4, "platoon.spacing": 150}
    run = record("long_platoon", {**short, "network.attacks": [jammer]})
    write_report([run], tmp_path / "report.html")
    page = visit(tmp_path / "report.html")
    banner, signs = page.locator(".banner").inner_text(), page.locator(".road .annotation")
    assert "1 jammer: -30 dBm at -200 m, switched on at 1 s" in banner and "fault" not in banner
    assert signs.count() == 0
    page.get_by_role("button", name="Jammer").click()
    assert signs.all_text_contents() == ["jammer"]
    assert page.locator(".road").evaluate("element => element.layout.annotations[0].x") == -200

    section = page.locator("section", has_text="The shared channel")
    section.scroll_into_view_if_needed()
    charts = section.locator(".js-plotly-plot")
    charts.nth(1).wait_for()
    links, bands = charts.first.evaluate("element => element.data")
    assert len(links["x"]) == 10
    assert (round(bands["x"][0]), round(bands["x"][-1])) == (150, 600)
    assert bands["y"][0] > 0.9 and bands["y"][-1] == 0


@pytest.mark.further
def test_the_height_of_a_roads_file_and_each_saving_are_drawn(record, visit, tmp_path):
    (road := tmp_path / "road.csv").write_text("distance (m),grade (%)\n0,2\n500,2\n")
    cars = {"count": 2, "drag": 0.4, "slipstream": "car", "powertrain": "electric"}
    run = record({"duration": 5, "road": {"grade": {"path": str(road)}}, "platoon": cars})
    road.unlink()  # the run's folder has its own copy
    write_report([run], tmp_path / "report.html")
    section = visit(tmp_path / "report.html").locator("section", has_text="The road and the energy")
    section.scroll_into_view_if_needed()
    charts = section.locator(".js-plotly-plot")
    charts.nth(1).wait_for()
    (height,), (bars,) = (charts.nth(at).evaluate("element => element.data") for at in (0, 1))
    assert [height["x"][-1], height["y"][-1]] == pytest.approx([0.1, 2], rel=1e-3)
    savings = [entry["saving"] for entry in run.summary["energy"]["vehicles"]]
    assert bars["y"] == pytest.approx(savings, abs=1e-5)
    assert "kWh" in section.locator("table").inner_text()


PHONE = {"viewport": {"width": 390, "height": 800}, "is_mobile": True, "has_touch": True}
A4_PIXELS = (210 - 2 * 12) / 25.4 * 96
RIGHT_EDGE = """() => Math.max(...[...document.querySelectorAll(
    "article:not([hidden]) :is(.main-svg, td, pre)"
)].map((e) => e.getBoundingClientRect().right))"""


@pytest.fixture(scope="module")
def compared(record, tmp_path_factory):
    """Seven runs, of which the first has links and modes, on a road that is full."""
    radio = record("outage", {"duration": 12, "platoon.count": 14, "expect": None}, name="radio")
    others = [record({"duration": 1, "seed": n}, name=f"experiment_{n}") for n in range(6)]
    path = tmp_path_factory.mktemp("page") / "report.html"
    write_report([radio, *others], path)
    return path


@pytest.mark.further
def test_a_printed_page_is_whole(compared, visit):
    page = visit(compared)
    # This listener runs after the page's own, so it sees what the printer is given.
    page.evaluate(f"""addEventListener("beforeprint", () => window.printed = {{
        width: ({RIGHT_EDGE})() - document.body.getBoundingClientRect().left,
        folded: document.querySelectorAll("article:not([hidden]) details:not([open])").length,
        colours: getComputedStyle(document.querySelector(".legend i")).printColorAdjust,
    }})""")
    for tab in ("Comparison", "radio"):
        page.locator("nav").get_by_role("button", name=tab).click()
        folded = page.locator("article:visible details:not([open])")
        on_screen = page.evaluate(RIGHT_EDGE), folded.count()
        assert page.pdf(format="A4").startswith(b"%PDF")
        printed = page.evaluate("printed")
        assert 0.9 * A4_PIXELS < printed["width"] <= A4_PIXELS
        assert (printed["folded"], printed["colours"]) == (0, "exact")
        assert (page.evaluate(RIGHT_EDGE), folded.count()) == on_screen
    assert folded.count() > 0


@pytest.mark.further
def test_a_phone_scrolls_and_hides_nothing(compared, visit):
    page = visit(compared, **PHONE)
    assert page.evaluate(RIGHT_EDGE) <= 390
    page.locator("nav").get_by_role("button", name="radio").tap()
    assert page.evaluate(RIGHT_EDGE) <= 390

    boxes = page.locator(".road:visible .textpoint").evaluate_all(
        "labels => labels.map((label) => label.getBoundingClientRect().toJSON())"
    )
    assert len(boxes) > 25
    for a, b in combinations(boxes, 2):
        across = min(a["right"], b["right"]) - max(a["left"], b["left"])
        assert across <= 0 or abs(a["top"] - b["top"]) > 10

    chart = page.locator(".timed:visible div.plot").nth(1)
    chart.evaluate("element => element.scrollIntoView({block: 'center'})")
    box, axes = chart.bounding_box(), "e => [e.layout.xaxis.range, e.layout.yaxis.range]"
    before, scrolled = chart.evaluate(axes), page.evaluate("scrollY")
    x, y = box["x"] + box["width"] / 2, box["y"] + 170
    finger = page.context.new_cdp_session(page)
    path = [[{"x": x + n, "y": y - 15 * n}] for n in range(10)]
    for kind, points in zip(["Start", *["Move"] * 9, "End"], [*path, []], strict=True):
        finger.send("Input.dispatchTouchEvent", {"type": f"touch{kind}", "touchPoints": points})
    for _ in range(100):
        if page.evaluate("scrollY") > scrolled + 50:
            break
        page.wait_for_timeout(100)
    assert page.evaluate("scrollY") > scrolled + 50
    assert chart.evaluate(axes) == before
