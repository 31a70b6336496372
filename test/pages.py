"""Reading a report from its HTML."""

import html
import json
import re

from platoon_nodes.commands.reporting import page


def written(*runs):
    path = runs[0].folder / "report.html"
    page.write_report(runs, path)
    return path.read_text("utf-8")


def plain(markup):
    body = re.sub(r"<(script|style).*?</\1>", "", markup, flags=re.DOTALL)
    return " ".join(html.unescape(re.sub("<[^>]*>", " ", body)).split())


def words(*runs):
    return plain(written(*runs))


def chart(markup, caption):
    found = re.search(re.escape(f"<figcaption>{caption}") + r".*?json\">(.*?)</", markup)
    return json.loads(found[1])["data"]


def traces(run, caption):
    return chart(written(run), caption)


def buttons(run):
    """What each jump tells under the pointer, by its label."""
    return dict(
        pair[::-1] for pair in re.findall(r'<button title="(.*?)".*?>(.*?)</button>', written(run))
    )
