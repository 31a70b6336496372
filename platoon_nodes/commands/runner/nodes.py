"""The stages before and after a run on nodes, which `platoon run` and the launch file share."""

import json
import sys
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass, replace
from pathlib import Path

from platoon_nodes.commands.runner.finish import finish
from platoon_nodes.core.errors import EXIT_INTERRUPTED, InputError, RunError
from platoon_nodes.core.topics import WORLD
from platoon_nodes.results import folder as names
from platoon_nodes.results.expect import INVALID, outcome_of
from platoon_nodes.results.run import Run, load_run
from platoon_nodes.rig.ros.plan.discovery import claim_domain, require_ros
from platoon_nodes.rig.ros.plan.middleware import middleware_settings, network_warning
from platoon_nodes.rig.ros.plan.planner import make_plan
from platoon_nodes.rig.ros.plan.process_plan import Plan
from platoon_nodes.rig.ros.plan.supervisor import Endings
from platoon_nodes.rig.ros.wire.planning import add_wire
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.scenario import Scenario


@dataclass(frozen=True)
class NodeOptions:
    """Where and how the nodes run, which the scenario does not say."""

    processes: int | None = None
    namespace: str = ""
    host: str | None = None
    open_network: bool = False
    ros_arguments: tuple[str, ...] = ()


@dataclass(frozen=True)
class Prepared:
    """A run whose nodes can be started."""

    scenario: Scenario
    plan: Plan
    path: Path  # of the plan, in the run folder where this host has one
    environment: dict[str, str]

    @property
    def folder(self) -> Path | None:
        """The run folder, or None on a host without the world."""
        return self.path.parent if self.plan.run_id else None

    def steps_done(self) -> int:
        """The steps so far, as the latest summary has them."""
        with suppress(OSError, ValueError):
            return int(json.loads((self.path.parent / names.SUMMARY).read_bytes())["steps"])
        return 0


@contextmanager
def prepare(
    scenario: Scenario,
    options: NodeOptions,
    out: Path | None,
    *,
    overwrite: bool = False,
    preferred_domain: int | None = None,
) -> Iterator[Prepared]:
    """Check everything, hold a domain, and write the folder and the plan. No node has started."""
    require_ros()
    plan = make_plan(
        scenario, processes=options.processes, namespace=options.namespace, host=options.host
    )
    plan = replace(plan, ros_arguments=options.ros_arguments)
    add_wire(plan, scenario, open_network=options.open_network)
    if plan.run_id and any(vehicle["can"] for vehicle in scenario.vehicles):
        from platoon_nodes.rig.can.check import check_can

        check_can(scenario)
    hosts = scenario.document["hosts"]
    peers = [host["address"] or "" for name, host in hosts.items() if name != options.host]
    environment = middleware_settings(
        open_network=options.open_network,
        peers=peers if all(peers) else (),
        by_udp=scenario.realtime and bool(scenario.outsiders),
    )
    if warning := network_warning(open_network=options.open_network):
        print(warning, file=sys.stderr)
    # Other hosts cannot guess a domain that was picked here.
    has_remote = any(vehicle["can"] and vehicle["can"]["remote"] for vehicle in scenario.vehicles)
    is_shared = options.host is not None or options.open_network or has_remote
    share = plan.namespace + ("" if plan.run_id else f" {options.host}")
    with ExitStack() as stack:
        domain = stack.enter_context(
            claim_domain(share, required=0 if is_shared else None, preferred=preferred_domain)
        )
        if plan.run_id:
            folder = stack.enter_context(
                names.held_folder(scenario, "ros", out, overwrite=overwrite)
            )
        else:
            folder = Path(stack.enter_context(tempfile.TemporaryDirectory(prefix="platoon_")))
        plan.write(folder / names.PLAN)
        environment |= {"ROS_DOMAIN_ID": str(domain), "OPENBLAS_NUM_THREADS": "1"}
        yield Prepared(scenario, plan, folder / names.PLAN, environment)


def conclude_share(prepared: Prepared, outcome: Endings) -> bool:
    """Whether the run completed, on a host without the world. Its processes have said why not."""
    codes = set(outcome.exits.values())
    if outcome.interrupted or codes - {0} == {EXIT_INTERRUPTED}:
        return False
    if codes != {0}:
        error = InputError if InputError.exit_code in codes else RunError
        raise error(f"host {prepared.plan.host} left the run: {outcome.blame}")
    return True


def conclude(prepared: Prepared, outcome: Endings) -> Run:
    """Put into the summary what the world could not know, then the bound and the plot."""
    run = load_run(prepared.path.parent)
    summary = run.summary
    is_unfinished = summary["error"] == names.UNFINISHED
    is_explained = summary["status"] == "failed" and not is_unfinished
    if outcome.culprit and summary["status"] != "completed" and not is_explained:
        summary |= {"status": "failed", "error": outcome.blame}
    elif outcome.interrupted and is_unfinished:
        summary |= {"status": "interrupted", "error": None}
    elif summary["status"] == "interrupted" and not (outcome.interrupted or summary["error"]):
        summary["error"] = "the world's process was told to end"
    if prepared.scenario.checks and summary["status"] != "completed":
        summary["verdict"] = INVALID
        if "expect" not in summary:  # the world ended before it judged anything
            summary["expect"] = [outcome_of(check) for check in prepared.scenario.checks]
    scenario = prepared.scenario
    if scenario.document["rig"]["tuning"]:  # a bound must be for the run as it was tuned
        scenario = load_scenario(prepared.path.parent)
    finish(scenario, run)
    if outcome.exits.get(WORLD) == InputError.exit_code and is_explained:
        raise InputError(summary["error"])
    return run
