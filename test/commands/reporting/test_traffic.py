"""The replay of a platoon that changes, in headless Chromium."""

from platoon_nodes.commands.reporting.page import write_report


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
