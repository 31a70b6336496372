"""The report as Chromium prints it, and under a finger on a narrow screen."""

from itertools import combinations

import pytest

from platoon_nodes.commands.reporting.page import write_report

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
