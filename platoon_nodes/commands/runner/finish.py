"""The last stage of any run: the proved bound beside its peaks, and its plot."""

from dataclasses import replace
from typing import cast

from platoon_nodes.analysis.certificate.against_run import against_run
from platoon_nodes.analysis.certificate.certify import certify
from platoon_nodes.core.errors import RunError
from platoon_nodes.results import folder as names
from platoon_nodes.results.expect import FAILED, INVALID, write_junit
from platoon_nodes.results.run import Run
from platoon_nodes.results.summary import Proof, Summary
from platoon_nodes.scenario.scenario import Scenario


def _as_it_ran(scenario: Scenario, summary: Summary) -> Scenario:
    """A platoon that could be tuned moved as a fixed one, unless it changed or a link fell silent.

    Gains that were set live are events of the scenario by now, which the certificate judges.
    """
    document = scenario.document
    if summary.get("kept_formation") and summary.get("max_age", 0) < document["traffic"]["silence"]:
        rig = document["rig"].copy()
        rig["tuning"] = False
        return replace(scenario, document={**document, "rig": rig})
    return scenario


def finish(scenario: Scenario, run: Run) -> None:
    """Add the certificate to a complete run's summary, and write the folder's last files."""
    summary = run.summary
    if summary["status"] == "completed":
        certificate = certify(
            _as_it_ran(scenario, summary),
            observed_age=summary.get("max_age"),
            manoeuvres=summary.get("manoeuvres"),
            controlled=summary.get("controlled", ()),
        )
        certificate, failed = against_run(certificate, scenario, summary)
        if failed:
            summary["expect"] += failed
            summary["verdict"] = INVALID if summary["verdict"] == INVALID else FAILED
        if warning := certificate.stopping.warning:
            summary["notes"].append(warning)
        summary["certificate"] = cast(Proof, certificate.as_mapping())
    if run.folder is None:
        return
    try:
        names.write_summary(run.folder, summary)
        if summary.get("expect"):
            write_junit(run.folder / names.JUNIT, summary)
        if run.recorded and len(run.time):
            from platoon_nodes.commands.reporting.run_plot import plot_run

            plot_run(run, run.folder / names.PLOT)
    except RunError:
        # On a full disk, the reason that the run broke matters more than a second failure.
        if summary["status"] == "completed":
            raise
