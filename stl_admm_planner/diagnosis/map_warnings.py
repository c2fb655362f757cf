"""What a person should know of a plan's map before it is flown, though the plan is certified."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import islice

from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.geometry.worlds import Map, VoxelMap
from stl_admm_planner.io.map_file import OCTOMAP_SUFFIXES, warnings_of
from stl_admm_planner.result import Plan

_MOST_GAPS = 3  # one remedy mends them all


def with_map_warnings(plan: Plan, world: Map | None) -> Plan:
    """Adds what reading the map warned of, and where the plan slips through a sparse cloud."""
    if world is None:
        return plan
    warnings = [*plan.warnings, *warnings_of(world)]
    is_octomap = world.name.lower().endswith(OCTOMAP_SUFFIXES)
    if isinstance(world, VoxelMap) and world.free is None and not is_octomap and plan.trajectory:
        warnings += _gap_warnings(world, plan.trajectory)
    return replace(plan, warnings=tuple(dict.fromkeys(warnings)))


def _gap_warnings(cloud: VoxelMap, trajectory: Trajectory) -> Iterator[str]:
    from stl_admm_planner.diagnosis.cloud_gaps import gaps_passed  # scipy.spatial is slow to import

    for gap in islice(gaps_passed(cloud, trajectory), _MOST_GAPS):
        place = ", ".join(f"{each:.2f}" for each in gap.place)
        yield (
            f"{cloud.name}: at {gap.time:.1f} s the plan passes between sparse points that may be "
            f"a wall, at ({place}). Raise `resolution` from {cloud.resolution:g} to about "
            f"{gap.width:.2g} m to close such gaps, or scan the wall more densely"
        )
