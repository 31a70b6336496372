"""A run's checks as JUnit XML, for a user's CI."""

import re
from pathlib import Path
from xml.etree import ElementTree

from platoon_nodes.core.files import replacing
from platoon_nodes.results.expect import INVALID, describe, unchecked_collisions, why_invalid
from platoon_nodes.results.summary import Summary


def _legal(text: str) -> str:
    return re.sub("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff]", "?", text)


def _explain(case: ElementTree.Element, kind: str, why: str) -> None:
    """GitLab shows only the text, and others the attribute."""
    ElementTree.SubElement(case, kind, message=_legal(why)).text = _legal(why)


def write_junit(path: Path, summary: Summary) -> None:
    """In an invalid run every check is an error, so that none counts as passed."""
    name = _legal(summary["scenario"])
    root = ElementTree.Element("testsuites")
    suite = ElementTree.SubElement(root, "testsuite", name=name)
    for outcome in summary["expect"]:
        case = ElementTree.SubElement(suite, "testcase", classname=name, name=outcome["check"])
        if summary["verdict"] == INVALID:
            _explain(case, "error", why_invalid(summary))
        elif not outcome["met"]:
            _explain(case, "failure", describe(outcome))
        ElementTree.SubElement(case, "system-out").text = describe(outcome)
    if caveat := unchecked_collisions(summary):
        ElementTree.SubElement(suite, "system-err").text = caveat
    counts = {"tests": "testcase", "failures": "*/failure", "errors": "*/error"}
    for key, pattern in counts.items():
        suite.set(key, str(len(suite.findall(pattern))))
    suite.set("time", f"{summary['loop_seconds']:.3f}")
    with replacing(path) as scratch:
        ElementTree.ElementTree(root).write(scratch, encoding="utf-8", xml_declaration=True)
