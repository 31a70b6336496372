"""`platoon_nodes.certify`."""

import os
from dataclasses import replace
from pathlib import Path

from platoon_nodes.analysis.certificate import arrangement
from platoon_nodes.analysis.certificate import certify as proofs
from platoon_nodes.analysis.certificate.certify import CertifyResult
from platoon_nodes.analysis.certificate.radio_credit import radio_credit
from platoon_nodes.analysis.certificate.route_gaps import route_gaps
from platoon_nodes.commands.api.arguments import File, warn
from platoon_nodes.commands.api.output_file import OutputFile, out_file, plot_file
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.files import write_text
from platoon_nodes.core.progress import Say
from platoon_nodes.scenario.load import ROADS, Source, load_scenario
from platoon_nodes.scenario.overrides import Overrides
from platoon_nodes.scenario.paths import with_files
from platoon_nodes.scenario.scenario import Scenario
from platoon_nodes.scenario.yaml_file import dump_yaml


def certify(
    scenario: Source = None,
    *,
    max_age: float | None = None,
    min_gap: float | None = None,
    disturbance: float | None = None,
    leader_acceleration: float | None = None,
    arrange: File | None = None,
    keep_order: bool = False,
    plot: File | None = None,
    overwrite: bool = False,
    overrides: Overrides = (),
    say: Say = warn,
) -> CertifyResult:
    """Prove bounds on a scenario's errors and gaps, or name what fails.

    Args:
        scenario: a path, the name of a shipped scenario, a dict of scenario keys, or None for the
            default.
        max_age: prove the bounds for beacons up to this old, in s. By default the network's own
            limit, or where beacons can be lost, the greatest age under this seed.
        min_gap: the gap that `keeps_gap` and `safe_spacing` are about, in m. By default
            `expect.min_gap`, or 0.
        disturbance: prove them for any disturbance up to this size, in m/s².
        leader_acceleration: likewise for the leader's acceleration.
        arrange: write to this file the scenario with the order, braking limits and spacings that
            make the proved platoon shortest. `arrangement` describes it, and the rest of the
            result is still about the scenario as given.
        keep_order: arrange the limits and spacings alone.
        plot: draw the safe gaps against speed, and the bounds over a run's errors, in this .png,
            .svg or .pdf.
        overwrite: replace `arrange` or `plot` even if it is not as this function wrote it.
        overrides: a dict such as {"platoon.count": 20}.
        say: takes each remark. By default they are logged as warnings.

    A scenario that is not certified raises nothing. Bad input raises InputError.
    """
    picture = plot_file(plot, "certify", overwrite)
    if picture and (disturbance is not None or leader_acceleration is not None):
        raise InputError(
            "--plot runs the scenario's own inputs: leave out --disturbance and "
            "--leader-acceleration"
        )
    target = out_file(arrange, "certify", overwrite, "--arrange")
    if keep_order and not target:
        raise InputError("--keep-order goes with --arrange FILE")
    if target and any(x is not None for x in (max_age, min_gap, disturbance, leader_acceleration)):
        raise InputError(
            "--arrange goes by the scenario's own keys: leave out --max-age, --min-gap, "
            "--disturbance and --leader-acceleration, and --set those of `shield`"
        )
    if target and picture and target.path.resolve() == picture.path.resolve():
        raise InputError("--arrange and --plot name the same file")
    loaded = load_scenario(scenario, overrides)
    arranged = arrangement.arrange(loaded, bool(keep_order)) if target else None
    certificate = proofs.certify(
        loaded,
        max_age=max_age,
        min_gap=min_gap,
        disturbance=disturbance,
        leader_acceleration=leader_acceleration,
    )
    if pairs := certificate.stopping.pairs:
        certificate = replace(
            certificate, credit=radio_credit(loaded, pairs), along_route=route_gaps(loaded, pairs)
        )
    if target and arranged:
        _write(arranged, target)
        certificate = replace(certificate, arranged=arranged)
        say(f"Wrote {target.path}.")
    if picture:
        _draw(loaded, certificate, picture, say)
    return certificate


def _write(arranged: arrangement.Arrangement, target: OutputFile) -> None:
    heading = (
        f"# Arranged by `platoon certify`. From the front, the vehicles were {arranged.order}.\n"
    )
    folder = target.path.parent.resolve()
    document = with_files(arranged.scenario.document, lambda name: _seen_from(folder, Path(name)))
    with target.writing() as path:
        write_text(path, heading + dump_yaml(document))


def _seen_from(folder: Path, file: Path) -> str:
    """A name for the file that still holds when the user's project is moved or shared."""
    is_shipped = file.parent == ROADS.resolve() and not (folder / file.name).exists()
    return file.name if is_shipped else os.path.relpath(file, folder)


def _draw(scenario: Scenario, certificate: CertifyResult, picture: OutputFile, say: Say) -> None:
    from platoon_nodes.analysis.certificate.history import gap_curves, history
    from platoon_nodes.commands.reporting.analysis_plots import plot_certificate

    paper = certificate.paper
    is_bounded = certificate.bounds or (paper and paper.holds)
    can_run = not scenario.is_live
    errors = history(scenario, certificate) if is_bounded and can_run else None
    pairs = certificate.stopping.pairs
    curves = gap_curves(scenario, pairs) if pairs else None
    if errors or curves or certificate.along_route:
        with picture.writing() as path:
            plot_certificate(errors, curves, certificate.along_route, path)
        say(f"Drew {path}.")
    else:
        why = "no bound on errors is proved" if can_run else "batch cannot run this scenario"
        say(f"{picture.path} is not drawn: {why}.")
