"""From a pose in the robot's own frame to a distance along the road."""

import math
from pathlib import Path
from typing import NamedTuple, Protocol

import numpy as np

from platoon_nodes.core.errors import InputError
from platoon_nodes.rig.robot.settings import DRIVEN, STRAIGHT, RobotSettings
from platoon_nodes.tables.reader import read_table
from platoon_nodes.tables.table import Column, Table, listing
from platoon_nodes.tables.units import METRE, Quantity

# Where a track crosses or nears itself, only the part this close to the last place counts.
_REACH = 1.0  # m
_BACKWARD = math.cos(math.radians(120))  # a square corner is still forward
_SAME_POINT = 1e-6  # m
_FARTHEST = 1e8  # m
_FILLERS = {"pose", "position", "pos", "point", "ref", "center", "centre", "coordinate"}


class Pose(NamedTuple):
    """A place in the plane in m, and a heading in rad."""

    x: float
    y: float
    heading: float


class TrackPlace(NamedTuple):
    """Where a robot is on its track."""

    distance: float  # m along the road, over any number of laps
    offset: float = 0.0  # m beside the track
    is_forward: bool = True


class Track(Protocol):
    """A way to tell from a robot's poses how far along the road it is."""

    description: str

    def begin(self, pose: Pose) -> TrackPlace:
        """Where a robot is that stands here before the start."""

    def follow(self, pose: Pose) -> TrackPlace:
        """Where it is now, having come from the last pose."""

    def expect(self, distance: float) -> bool:
        """A robot that begins in the middle of a run is about here. Whether its pose says more."""
        return False


class Straight(Track):
    """A road that runs straight along the robot's heading at the start."""

    description = "a straight line along its heading at the start"

    def __init__(self, start: float) -> None:
        self._start, self._origin = start, Pose(0.0, 0.0, 0.0)

    def begin(self, pose: Pose) -> TrackPlace:
        self._origin = pose
        return TrackPlace(self._start)

    def follow(self, pose: Pose) -> TrackPlace:
        x, y, heading = self._origin
        dx, dy, cos, sin = pose.x - x, pose.y - y, math.cos(heading), math.sin(heading)
        is_forward = math.cos(pose.heading - heading) > _BACKWARD
        return TrackPlace(self._start + dx * cos + dy * sin, abs(dy * cos - dx * sin), is_forward)


class Driven(Track):
    """A road that is wherever the robot drives."""

    description = "the distance that it drives"

    def __init__(self, start: float) -> None:
        self._start = self._distance = start
        self._last = Pose(0.0, 0.0, 0.0)

    def begin(self, pose: Pose) -> TrackPlace:
        self._distance, self._last = self._start, pose
        return TrackPlace(self._distance)

    def follow(self, pose: Pose) -> TrackPlace:
        last, self._last = self._last, pose
        heading = last.heading + math.remainder(pose.heading - last.heading, math.tau) / 2
        dx, dy = pose.x - last.x, pose.y - last.y
        self._distance += dx * math.cos(heading) + dy * math.sin(heading)
        return TrackPlace(self._distance)


class Centreline(Track):
    """Straight pieces between points, the first of which is at 0.

    It is closed if its ends are no further apart than half its length. An open one goes on beyond
    both. On a closed one the robot starts on the lap nearest `near`, or with None, behind 0.
    """

    def __init__(self, points: np.ndarray, near: float | None) -> None:
        length = np.hypot(*np.diff(points, axis=0).T).sum()
        is_closed = math.dist(points[0], points[-1]) <= length / 2 + 1e-9
        if is_closed and math.dist(points[0], points[-1]) > 1e-9:
            points = np.vstack([points, points[0]])
        self._corners, pieces = points[:-1], np.diff(points, axis=0)
        lengths = np.hypot(*pieces.T)
        self._directions = pieces / lengths[:, None]
        self._distances = np.cumsum(lengths) - lengths
        self._least, self._most = np.zeros_like(lengths), lengths.copy()
        if not is_closed:
            self._least[0], self._most[-1] = -np.inf, np.inf
        self._lap = float(lengths.sum()) if is_closed else None
        self._near = -lengths.sum() / 2 if near is None else near
        self._last, self._distance = Pose(0.0, 0.0, 0.0), 0.0
        self.description = (
            f"{'a closed' if is_closed else 'an open'} track of {lengths.sum():.2f} m"
        )

    def begin(self, pose: Pose) -> TrackPlace:
        return self._project(pose, self._near, math.inf)

    def follow(self, pose: Pose) -> TrackPlace:
        return self._project(pose, self._distance, _REACH + 2 * math.dist(pose[:2], self._last[:2]))

    def expect(self, distance: float) -> bool:
        self._near = distance
        return True

    def _project(self, pose: Pose, near: float, reach: float) -> TrackPlace:
        relative = np.array(pose[:2]) - self._corners
        along = np.clip((relative * self._directions).sum(axis=1), self._least, self._most)
        offsets = np.hypot(*(relative - along[:, None] * self._directions).T)
        ahead = self._distances + along - near
        if self._lap:
            ahead -= self._lap * np.rint(ahead / self._lap)
        best = int(np.argmin(offsets + 1e6 * (np.abs(ahead) > reach)))
        self._last, self._distance = pose, float(near + ahead[best])
        facing = self._directions[best] @ (math.cos(pose.heading), math.sin(pose.heading))
        return TrackPlace(self._distance, float(offsets[best]), bool(facing > _BACKWARD))


def make_track(settings: RobotSettings) -> Track:
    """The track that `--track` names. The leader starts with its bumper at 0, unless told."""
    start = settings.start
    if start is None and settings.vehicle == 0:
        start = -settings.bumper
    if settings.track not in (STRAIGHT, DRIVEN):
        if not Path(settings.track).exists():
            raise InputError(
                f"--track: there is no file {settings.track}; "
                f"expected {STRAIGHT}, {DRIVEN}, or a file of x and y"
            )
        return Centreline(read_points(Path(settings.track)), start)
    if start is None:
        raise InputError(
            "nothing says where the robot stands. Give --start, such as -3 for 3 m behind the "
            "leader's front bumper, or a --track file"
        )
    return Straight(start) if settings.track == STRAIGHT else Driven(start)


def _columns(table: Table) -> list[Column]:
    filled = [column for column in table.columns if column.has_values]
    if not table.has_header and len(filled) == 2:
        return filled
    named = [[c for c in filled if set(c.label.words) - _FILLERS == {axis}] for axis in "xy"]
    if [len(found) for found in named] != [1, 1]:
        raise table.error(
            f"expected one column named x and one named y, in metres; found {listing(filled)}"
        )
    return [found[0] for found in named]


def _metres(table: Table, column: Column) -> np.ndarray:
    values = table.measure(column, Quantity.DISTANCE, None, METRE)[0]
    for row in np.flatnonzero(~(np.abs(values) < _FARTHEST))[:1]:
        raise table.cell_error(column, int(row), "is not a coordinate; correct or delete the row")
    return values


def read_points(path: Path) -> np.ndarray:
    """Rows of x and y in the order of travel, without repeats."""
    bag, colon, topic = str(path).partition(":/")  # as in drive.mcap:/odom
    table = read_table(bag, topic) if colon and not path.exists() else read_table(path)
    points = np.column_stack([_metres(table, column) for column in _columns(table)])
    points = points[np.r_[True, np.hypot(*np.diff(points, axis=0).T) > _SAME_POINT]]
    if len(points) < 2:
        raise table.error("expected at least two different points")
    return points
