"""What the executor asks of the planner."""

from dataclasses import dataclass, replace

import numpy as np

from stl_admm_planner.certificate import certify
from stl_admm_planner.errors import InputError
from stl_admm_planner.execution.course import Course, levelled, transformed
from stl_admm_planner.execution.estimate import Estimate
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.geometry.sets import padded
from stl_admm_planner.geometry.trajectory import Trajectory
from stl_admm_planner.options import Options
from stl_admm_planner.result import Plan
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Limits, Margin, Scenario, starting_at

_KEPT = 0.99  # share of the robustness in hand; the rest is for the sampling of the track
_LEVEL = 0.01  # metres off a height that are not worth a climb


@dataclass(frozen=True, eq=False)
class PlanRequest:
    """A newer request replaces this one.

    Attributes:
        scenario: The mission from its state at `time`, in the map's frame.
        options: How to plan it.
        time: When the plan takes over. The answer must come before, unless it is the first.
        height: The z in the map at which a 2-D mission is flown.
        reason: Why it is asked for.
    """

    scenario: Scenario
    options: Options
    time: float
    height: float
    reason: str
    state: Floats  # of the setpoints at that time
    frame: Frame  # from the setpoints to the map

    def in_odometry(self, plan: Trajectory) -> Trajectory:
        points = padded(plan.control_points)
        points[..., plan.dimension :] = self.height
        return transformed(Trajectory(points, plan.durations), self.frame.inverse())


def request_for(
    mission: Scenario, options: Options, course: Course, estimate: Estimate, time: float, why: str
) -> PlanRequest:
    state, frame = course.state(time), estimate.frame
    if mission.dimension == 2:
        frame = levelled(frame, state[0])
    placed = np.array([frame.points(state[0]), *frame.vectors(state[1:])])
    rest = starting_at(mission, placed[:, : mission.dimension], estimate.track(course, time))
    return PlanRequest(rest, options, time, float(placed[0, 2]), why, state, frame)


def at_height(request: PlanRequest, height: float | None) -> PlanRequest:
    """Its plan then begins straight above or below its state."""
    if height is None or abs(height - request.height) <= _LEVEL:
        return request
    return replace(request, height=height)


def given_plan(request: PlanRequest, curve: Trajectory, limits: Limits) -> Plan | InputError:
    """A first plan that was made elsewhere, if it passes the certificate from its own start."""
    mission = replace(request.scenario, limits=limits)
    if (off := float(np.linalg.norm(curve(0.0) - mission.start))) > max(mission.radius, _LEVEL):
        return InputError("plan", f"starts {off:.3g} m from the robot, which is over its radius")
    found = certify(replace(mission, start=curve(0.0).tolist()), curve)
    if found.faults:
        return InputError("plan", f"is not certified: {found.faults[0]}")
    return Plan(
        status="success",
        trajectory=curve,
        spatial_robustness=found.spatial,
        temporal_robustness=found.temporal,
        visits=found.visits,
    )


def continuing(mission: Scenario, first: Plan) -> Scenario:
    """Later plans keep the first one's robustness as a margin, and seek no more."""
    spatial, temporal = mission.margin.spatial, mission.margin.temporal
    if mission.robustness == "spatial":
        spatial = first.spatial_robustness
    elif mission.robustness == "temporal":  # every replan costs a little of it
        temporal = max(first.temporal_robustness / 2, temporal)
    return replace(mission, robustness="none", margin=Margin(spatial=spatial, temporal=temporal))


def within_reach(mission: Scenario, in_hand: float) -> Scenario:
    """The track counts too, so a margin over what is in hand would revisit regions to win it."""
    spatial = max(min(mission.margin.spatial, _KEPT * in_hand), 0.0)
    return replace(mission, margin=replace(mission.margin, spatial=spatial))
