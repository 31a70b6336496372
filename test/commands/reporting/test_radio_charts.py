"""The shared channel's charts, in a browser."""

from platoon_nodes.commands.reporting.page import write_report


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
