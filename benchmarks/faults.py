"""Flies the executor through faults, and through mazes that it does not know.

python -m benchmarks.faults [FLIGHTS] [MAZES] [FOLDER]
"""

import json
import sys
from collections import Counter
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from stl_admm_planner import Box, Limits, Options, Scenario, save_scenario
from stl_admm_planner.execution.settings import Outcome, Settings
from stl_admm_planner.geometry.frames import Frame
from stl_admm_planner.geometry.sets import padded
from stl_admm_planner.geometry.worlds import GridMap
from stl_admm_planner.io.segments import plain_segments
from stl_admm_planner.sim.explore import unknown_maze
from stl_admm_planner.sim.flight import STEP, Flight, PointMass
from stl_admm_planner.sim.report import BODY_RADIUS, judge_flight
from stl_admm_planner.sim.sensors import rasterised

FAULTS = ("wall", "lost", "frozen", "jump", "dead", "hung", "cancel", "pause")
_SPEED, _ACCELERATION, _RADIUS, _PATIENCE = 2.0, 3.0, 0.3, 2.0
_REACTION = 0.1  # seconds that a perfect robot is allowed, before it brakes at its limit


@dataclass(frozen=True)
class Trial:
    """`was_avoidable` is false only for a wall inside the distance that braking takes."""

    fault: str
    outcome: Outcome | None
    has_hit: bool
    was_avoidable: bool
    is_met: bool
    most_acceleration: float  # by the setpoints' second differences, so a jump would show
    ends_at_rest: bool


def room(rng: np.random.Generator) -> Scenario:
    """Two targets in a room with pillars, and a zone to keep out of."""
    spots = [(x, y) for x in (2.5, 5, 7.5) for y in (1.5, 4, 6.5)] + rng.uniform(-0.3, 0.3, (9, 2))
    first, second, zone, *pillars = (Box(at - 0.5, at + 0.5) for at in rng.permutation(spots)[:6])
    return Scenario(
        task="F[0,60] A & F[0,60] G[0,1] B & G !Zone",
        start=(0.7, 0.7),
        workspace=Box((0, 0), (10, 8)),
        obstacles=pillars,
        regions={"A": first, "B": second, "Zone": zone},
        radius=_RADIUS,
        limits=Limits(velocity=_SPEED, acceleration=_ACCELERATION),
    )


def _as_grid(world: Scenario) -> GridMap:
    return rasterised(world, 0.1)


def trial(seed: int) -> Trial:
    """One flight with one fault, at a random moment. Half of the faults that can pass do."""
    rng, fault = np.random.default_rng(seed), FAULTS[seed % len(FAULTS)]
    world = room(rng)
    mission = replace(world, obstacles=(), map=_as_grid(world))
    drone = PointMass(np.array([*world.start, 1.0]))
    flight = Flight(
        mission, drone, seed, None, Settings(patience=_PATIENCE), Options(time_limit=_PATIENCE)
    )
    executor, was_avoidable = flight.executor, True
    flight.run(rng.uniform(0, 4))
    if fault == "wall":
        velocity = flight.odometry.to_map(flight.now).vectors(
            executor.setpoint(flight.now).velocity
        )
        speed, gap = float(np.linalg.norm(velocity)), rng.uniform(0.4, 2.5)
        heading = velocity[:2] / speed if speed else np.ones(2) / np.sqrt(2)
        centre = drone.position[:2] + heading * (gap + 0.3 / np.abs(heading).max())
        world = replace(world, obstacles=[*world.obstacles, Box(centre - 0.3, centre + 0.3)])
        was_avoidable = gap > speed * _REACTION + speed**2 / (2 * _ACCELERATION) + _RADIUS
        executor.see(_as_grid(world))
    elif fault == "jump":  # the localiser was wrong all along by a little, and now corrects itself
        flight.slip = Frame(shift=padded(rng.uniform(-0.1, 0.1, 2)))
        flight.run(0.5)
        flight.slip = Frame(shift=padded(rng.uniform(-1, 1, 2)))
        flight.run(rng.uniform(0.05, 0.3))
        flight.slip = Frame()
    elif fault == "cancel":
        executor.cancel()
    else:
        flight.odometry_state = fault if fault in ("lost", "frozen") else "live"
        executor.has_planner, executor.is_paused = fault != "dead", fault == "pause"
        flight.latency = np.inf if fault in ("dead", "hung") else flight.latency
        if fault == "pause" or rng.random() < 0.5:
            flight.run(rng.uniform(0.1, _PATIENCE))
            flight.odometry_state, flight.latency = "live", 0.06
            executor.has_planner, executor.is_paused = True, False
    since = max(flight.now - (executor.began or 0.0), 0.0) if fault == "wall" else 0.0
    outcome, track = flight.run(90), flight.track()
    points = np.array([each.position for each in flight.setpoints])
    return Trial(
        fault,
        outcome,
        not judge_flight(world, track, track.after(since)).collision_free,
        was_avoidable,
        judge_flight(world, track, track).task_met,
        float(np.linalg.norm(np.diff(points, 2, axis=0), axis=1).max(initial=0.0) / STEP**2),
        not flight.setpoints[-1].velocity.any(),
    )


def explore(seed: int, folder: Path | None = None) -> tuple[bool, bool, float]:
    """Whether RotorPy's drone hit nothing and met the task, and its least clearance."""
    from stl_admm_planner.sim.quadrotor import Quadrotor

    world, mission, sensor = unknown_maze(seed)
    flight = Flight(mission, Quadrotor([*world.start, 1.0]), seed, sensor)
    flight.run(300)
    report = judge_flight(world, track := flight.track(), track)
    if folder is not None:
        save_scenario(world, folder / f"{seed}.yaml")
        (folder / f"{seed}.json").write_text(json.dumps({"segments": plain_segments(track)}))
    return report.collision_free, report.task_met, report.least_clearance


def main(flights: str = "500", mazes: str = "50", folder: str = "") -> None:
    trials = [trial(seed) for seed in range(int(flights))]
    print("| Fault | Flights | Endings | Avoidable hits | Other hits |\n|---|---|---|---|---|")
    for fault in FAULTS:
        own = [each for each in trials if each.fault == fault]
        endings = Counter(each.outcome.ending if each.outcome else "NONE" for each in own)
        hits = Counter(each.was_avoidable for each in own if each.has_hit)
        words = ", ".join(f"{count} {ending}" for ending, count in endings.most_common())
        print(f"| {fault} | {len(own)} | {words} | {hits[True]} | {hits[False]} |")
    untrue = sum(bool(t.outcome and t.outcome.ending == "met" and not t.is_met) for t in trials)
    most = max((each.most_acceleration for each in trials), default=0.0)
    moving = sum(not each.ends_at_rest for each in trials)
    print(f"Said to be met, but missed: {untrue}. Not at rest: {moving}.")
    print(f"Greatest acceleration of the setpoints: {most:.2f} m/s^2, of {_ACCELERATION:g}.")
    flown = [explore(seed, Path(folder) if folder else None) for seed in range(int(mazes))]
    if flown:
        clear, met, least = np.array(flown).T
        print(f"Of {len(flown)} mazes, {clear.sum():g} hit nothing and {met.sum():g} met the task.")
        print(f"Least clearance: {least.min():.3f} m, for a body of {BODY_RADIUS} m.")


if __name__ == "__main__":
    main(*sys.argv[1:])
