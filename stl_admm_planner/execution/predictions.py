"""What a tracker expects of things that move, and how that enters a mission."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace

import numpy as np

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.moving import Moving
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope, Shape
from stl_admm_planner.scenario import Scenario, region_names

_BLEND = 0.25  # seconds before a prediction's stamp, in which the past is led over to it
_MOST_PAST = 2000  # rows, beyond which the older half is thinned


@dataclass(frozen=True, eq=False)
class Prediction:
    """One track in the map's frame. The times of `moving` count from `stamp`, on the clock."""

    id: str
    moving: Moving
    stamp: float
    is_region: bool = False

    def at(self, origin: float, dimension: int) -> Moving:
        """For a mission whose time 0 is `origin`. A 2-D mission gets the shadow of a 3-D shape."""
        shape, rows = self.moving.shape, self.moving.motion[:, : dimension + 1].copy()
        if shape.dimension < dimension:
            raise InputError(f"predictions.{self.id}", "is 2-D, but the mission is 3-D")
        rows[:, 0] += self.stamp - origin
        return Moving(shape if shape.dimension == dimension else _shadow(shape), rows)

    def following(self, older: "Prediction") -> "Prediction":
        """With the older one's past, since a task asks where a region was as well."""
        new, old, age = self.moving, older.moving, self.stamp - older.stamp
        if old.shape.dimension != new.shape.dimension:
            return self
        past = np.append(old.motion[old.motion[:, 0] < age - 1.01 * _BLEND, 0], age - _BLEND)
        if len(past) > _MOST_PAST:
            past = np.append(past[: _MOST_PAST // 2 : 2], past[_MOST_PAST // 2 :])
        ahead = np.append(0.0, new.motion[new.motion[:, 0] > 0, 0])
        # Each message may give the shape at another place.
        shift = np.mean(old.shape.bounds(), axis=0) - np.mean(new.shape.bounds(), axis=0)
        offsets = np.concatenate([old.offset(past) + shift, new.offset(ahead)])
        rows = np.column_stack([np.append(past - age, ahead), offsets])
        return replace(self, moving=Moving(new.shape, rows))


def relevant(
    predictions: Iterable[Prediction], mission: Scenario, names: Collection[str]
) -> tuple[Prediction, ...]:
    """Every obstacle, and the regions among a task's `names` that the mission does not give."""
    wanted = set(names) - set(region_names(mission))
    return tuple(each for each in predictions if not each.is_region or each.id in wanted)


def among(mission: Scenario, predictions: Collection[Prediction], origin: float) -> Scenario:
    """The mission with these as its last moving shapes. `origin` is its time 0 on the clock."""
    if not predictions:
        return mission
    placed = [(each, each.at(origin, mission.dimension)) for each in predictions]
    obstacles = (moving for each, moving in placed if not each.is_region)
    regions = {each.id: moving for each, moving in placed if each.is_region}
    return replace(
        mission,
        moving_obstacles=(*mission.moving_obstacles, *obstacles),
        moving_regions={**mission.moving_regions, **regions},
    )


def _shadow(shape: Shape) -> Shape:
    if isinstance(shape, Box):
        return Box(shape.min[:2], shape.max[:2])
    if isinstance(shape, Ellipsoid):
        return Ellipsoid(shape.center[:2], shape.radii[:2])
    return Polytope.from_vertices(shape.vertices[:, :2])
