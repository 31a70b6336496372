import re

import pytest
from manual.pages import PAGES, name
from support import ROOT

import platoon_nodes


def anchors(page):
    titles = re.findall(r"^#+ (.+)", page.read_text(), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", title.lower()).replace(" ", "-") for title in titles}


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_every_link_within_the_manual_leads_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!https?:)([^)#\s]*)#?([^)\s]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        assert not anchor or anchor in anchors(target), f"{file}#{anchor}"


def test_the_readme_has_a_row_for_every_page():
    rows = re.findall(r"^\|.*?\]\((.+?)\)", (ROOT / "README.md").read_text(), re.MULTILINE)
    assert sorted(rows) == sorted(map(name, PAGES[1:]))


def test_the_python_page_has_every_public_name():
    named = re.findall(r"`(\w+)[`(]", (ROOT / "docs/python.md").read_text())
    assert not set(platoon_nodes.__all__) - set(named)
