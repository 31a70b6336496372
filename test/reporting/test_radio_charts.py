"""The shared channel's charts, in a browser."""

from platoon_nodes.reporting.page import write_report


def test_delivery_is_drawn_against_distance_beside_the_load(record, visit, tmp_path):
    run = record("long_platoon", {"duration": 2, "platoon.count": 4, "platoon.spacing": 150})
    write_report([run], tmp_path / "report.html")
    section = visit(tmp_path / "report.html").locator("section", has_text="The shared channel")
    section.scroll_into_view_if_needed()
    charts = section.locator(".js-plotly-plot")
    charts.nth(1).wait_for()
    links, bands = charts.first.evaluate("element => element.data")
    assert len(links["x"]) == 10
    assert (round(bands["x"][0]), round(bands["x"][-1])) == (150, 600)
    assert bands["y"][0] > 0.9 and bands["y"][-1] == 0
