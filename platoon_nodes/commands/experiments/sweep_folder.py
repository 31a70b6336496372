"""A sweep's folder: what the sweep is, a copy of its inputs, and a journal of finished runs."""

import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import ClassVar, TypedDict, cast

from platoon_nodes import __version__
from platoon_nodes.commands.experiments.grid import as_text
from platoon_nodes.commands.experiments.journal import Journal
from platoon_nodes.commands.experiments.plan import INPUTS, SweepPlan
from platoon_nodes.core.errors import InputError
from platoon_nodes.core.files import write_text, writing
from platoon_nodes.core.progress import Say, no_say
from platoon_nodes.core.text import command_line
from platoon_nodes.results.file_shapes import Form
from platoon_nodes.results.output_folder import OutputFolder
from platoon_nodes.scenario.load import load_scenario
from platoon_nodes.scenario.paths import with_files
from platoon_nodes.scenario.yaml_file import dump_yaml

MANIFEST = "sweep.json"
JOURNAL = "journal.jsonl"
TABLE = "sweep.csv"
MEDIANS = "medians.csv"
POINTS = "points"
PLOTS = "plots"
_WAY_OUT = "choose another folder, or add --overwrite to discard it"


def point_file(folder: Path, index: int) -> Path:
    """The scenario of one of a sweep's points."""
    return folder / POINTS / f"point-{index}.yaml"


def replay_command(folder: Path, index: int) -> str:
    """The command that replays a point, but for its seed.

    `folder` is absolute, so that the command works from anywhere.
    """
    return command_line(["platoon", "run", str(point_file(folder, index))])


class SweepManifest(TypedDict):
    """What a sweep's folder says of the sweep."""

    release: str
    scenario: str
    cases: list[str]
    varied: list[list[Sequence[str]]]  # pairs of a key, and its values as text
    seeds: int
    inputs: list[str]
    digest: str


def _manifest(plan: SweepPlan) -> SweepManifest:
    return {
        "release": __version__,
        "scenario": plan.name,
        "cases": list(plan.grid.cases),
        "varied": [[key, list(map(as_text, values))] for key, values in plan.grid.varied.items()],
        "seeds": plan.grid.seeds,
        "inputs": sorted(plan.files),
        "digest": plan.digest,
    }


def _has_same_points(folder: Path, plan: SweepPlan) -> bool:
    """Whether the folder's points are the plan's, once keys that they lack have their defaults."""
    for index, point in enumerate(plan.points):
        try:
            stored = load_scenario(point_file(folder, index)).document
        except InputError:
            return False
        if with_files(stored, lambda path: os.path.relpath(path, folder)) != point.document:
            return False
    return True


def _difference(folder: Path, old: SweepManifest, plan: SweepPlan) -> str | None:
    """Why the runs of the old sweep are not runs of the plan. More seeds only add runs."""
    new = _manifest(plan)
    if old.get("varied") != new["varied"]:
        return "varies other keys or values"
    if old.get("cases") != new["cases"]:
        return "has other cases"
    if changed := {
        Path(str(name)).name
        for name in [*old["inputs"], *new["inputs"]]
        if name not in old["inputs"] or name not in new["inputs"]
    }:
        return f"read other content from {', '.join(sorted(changed))}"
    if old.get("scenario") != new["scenario"] or not (
        old["digest"] == new["digest"] or _has_same_points(folder, plan)
    ):
        return "has another scenario, other gains or other overrides"
    if old["seeds"] > new["seeds"]:
        return f"has {old['seeds']} seeds"
    return None


class SweepFolder(OutputFolder):
    """The folder of a sweep, in which the same sweep resumes."""

    command = noun = "sweep"
    manifest, reserved = MANIFEST, (JOURNAL, TABLE, MEDIANS, POINTS, PLOTS, INPUTS)
    form: ClassVar[Form] = {"release": str, "seeds": int, "inputs": list, "digest": str}

    def unlisted(self) -> list[str]:
        """The journal, which grows at each resumption, and the tables of release 0.1.0."""
        return [JOURNAL, TABLE, MEDIANS]

    def stored(self) -> SweepManifest | None:
        """The manifest of the sweep that is there, if any is."""
        return cast("SweepManifest | None", self.read_manifest())

    def _claim(self, plan: SweepPlan, plots: Sequence[Path], overwrite: bool) -> str | None:
        """Take the folder for the plan. Gives the other release that made its runs, if one did."""
        folder, old, new = self.path, self.stored(), _manifest(plan)
        results = [*(folder / name for name in (JOURNAL, TABLE, MEDIANS)), *plots]
        points = [point_file(folder, index) for index in range(len(plan.points))]
        if old and not overwrite:
            if difference := _difference(folder, old, plan):
                raise InputError(
                    f"{folder} holds a different sweep, which {difference}; {_WAY_OUT}"
                )
            if (old["release"], old["digest"]) != (new["release"], new["digest"]):
                self.check(results, overwrite=True)
                return str(old["release"])
        self.check([*results, *points, *(folder / name for name in plan.files)], overwrite=True)
        if overwrite or not old:
            self.clear()
        self.write_manifest(new)
        for name, content in plan.files.items():
            self.write(folder / name, content)
        self.add(*points)
        for path, point in zip(points, plan.points, strict=True):
            write_text(path, dump_yaml(with_files(point.document, lambda name: f"../{name}")))
        return None

    @contextmanager
    def journal(
        self, plan: SweepPlan, *, overwrite: bool, plots: Sequence[Path] = (), say: Say = no_say
    ) -> Iterator[Journal]:
        """Hold the folder, and start the sweep or take up the same sweep where it stopped.

        Another release's sweep opens if it is finished. It gets no more runs, since a table of runs
        from two releases could mix results from before and after a correction. `plots` are the
        pictures that the caller may draw before it lets go of the folder.
        """
        folder = self.path
        with self.held():
            maker = self._claim(plan, plots, overwrite)
            with writing(folder / JOURNAL):
                file = (folder / JOURNAL).open("ab")
            with file:
                journal = Journal(folder / JOURNAL, file, plan)
                if maker and (missing := plan.grid.runs - journal.done):
                    raise InputError(
                        f"{folder} holds a sweep that was made by release {maker}, and this one "
                        f"cannot add the {missing:,} runs that it lacks; {_WAY_OUT}"
                    )
                if maker and maker != __version__:
                    say(
                        f"The runs in {folder} were made by release {maker}, and are not made "
                        "again."
                    )
                self.add(folder / TABLE, folder / MEDIANS)
                yield journal
