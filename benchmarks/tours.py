"""The order of a tour's stops, against OR-tools' routing solver on the same travel times."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import product
from math import inf

import numpy as np

from benchmarks.cases import Scope
from benchmarks.figures import column, grouped, share, spread, table
from benchmarks.measure import Row, clocked
from benchmarks.real_size import FIELD, spots, stops_at
from stl_admm_planner import Scenario, plan
from stl_admm_planner.runtime.arrays import Floats, Ints
from stl_admm_planner.search.tour import LATEST, Visits, best_order

DWELL, SPEED, ACCELERATION = 2.0, 5.0, 3.0  # as FIELD's robot has them
_PEER_SECONDS_PER_STOP = 0.05
_TICKS = 1000  # in a second: the peer counts in integers


def tours(scope: Scope) -> Iterator[Row]:
    sizes, seeds = scope.some((20, 50, 100, 200)), scope.some(range(3))
    for count, timed, seed in product(sizes, (False, True), seeds):
        travel = travel_times(spots(count, seed))
        deadlines = deadlines_for(spots(count, seed), seed) if timed else np.full(count, inf)
        row: Row = {"group": f"{count} stops{', with deadlines' * timed}", "seed": seed}
        with clocked(row):
            result = plan(tour(spots(count, seed), deadlines))
        theirs = peer_order(travel, deadlines, _PEER_SECONDS_PER_STOP * count)
        for side, order in (("ours", our_order(travel, deadlines)), ("peer", theirs)):
            times = arrivals(travel, order)
            if (times[:-1] > deadlines[order] + count / _TICKS).any():
                raise AssertionError(f"{side}: the order of {row['group']} misses a deadline")
            row[side] = float(times[-1])
        if result.trajectory is not None:
            # A stop that the flight only passes through is not served then.
            served = (v for v in result.visits if v.leave - v.enter >= DWELL)
            flown = list(dict.fromkeys(int(visit.region[1:]) for visit in served))
            row["flown"] = float(arrivals(travel, np.array(flown))[-1])
        yield row | {"status": result.status}


def tour(places: Floats, deadlines: Floats) -> Scenario:
    regions = stops_at(places)
    windows = (f"[0,{deadline:.0f}]" if deadline < inf else "" for deadline in deadlines)
    parts = (f"F{window} G[0,{DWELL:g}] {n}" for window, n in zip(windows, regions, strict=True))
    return replace(FIELD, regions=regions, task=" & ".join(parts))


def travel_times(places: Floats) -> Floats:
    """From rest to rest between centres, with the dwell at the first. The depot is last."""
    points = np.vstack([places, FIELD.start])
    cruise = np.linalg.norm(points[:, None] - points, axis=2) / SPEED
    ramp = SPEED / ACCELERATION
    times = np.where(cruise < ramp, 2 * np.sqrt(cruise * ramp), cruise + ramp)
    times[:-1] += DWELL
    return np.asarray(times)


def arrivals(travel: Floats, order: Ints) -> Floats:
    """At each stop in turn, and then back at the depot."""
    return np.asarray(travel[np.r_[-1, order], np.r_[order, -1]].cumsum())


def deadlines_for(places: Floats, seed: int) -> Floats:
    """A third of the stops are urgent. Serving those first, nearest first, has 15% to spare."""
    travel, deadlines = travel_times(places), np.full(len(places), inf)
    left = np.random.default_rng([seed, 1]).permutation(len(places))[: len(places) // 3].tolist()
    order = [-1]
    while left:
        order.append(left.pop(int(travel[order[-1], left].argmin())))
    deadlines[order[1:]] = np.ceil(1.15 * arrivals(travel, np.array(order[1:]))[:-1] + 2)
    return deadlines


def our_order(travel: Floats, deadlines: Floats) -> Ints:
    count = len(deadlines)
    ends, times = np.r_[: count + 1, count], np.tile([0.0, inf, 0.0, inf], (count, 1))
    times[:, LATEST] = deadlines
    unordered = np.zeros((count, count), bool), np.full(count, -1)
    return best_order(Visits(travel[np.ix_(ends, ends)], times, *unordered), lambda: None)


def peer_order(travel: Floats, deadlines: Floats, seconds: float) -> Ints:
    """Guided local search, from the tour that serves the stops by their deadlines."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    ticks, count = np.rint(_TICKS * travel).astype(int), len(deadlines)
    nodes = pywrapcp.RoutingIndexManager(count + 1, 1, count)
    model = pywrapcp.RoutingModel(nodes)
    transit = model.RegisterTransitMatrix(ticks.tolist())
    model.SetArcCostEvaluatorOfAllVehicles(transit)
    if len(urgent := np.flatnonzero(deadlines < inf).tolist()):
        model.AddDimension(transit, 0, int(ticks.sum()), True, "time")
        for stop in urgent:
            arrival = model.GetDimensionOrDie("time").CumulVar(nodes.NodeToIndex(stop))
            arrival.SetMax(int(_TICKS * deadlines[stop]))
    settings = pywrapcp.DefaultRoutingSearchParameters()
    settings.local_search_metaheuristic = (
        routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    )
    settings.time_limit.FromMilliseconds(int(1000 * seconds))
    model.CloseModelWithParameters(settings)
    if urgent:
        first = [nodes.NodeToIndex(stop) for stop in np.argsort(deadlines, kind="stable").tolist()]
        start = model.ReadAssignmentFromRoutes([first], True)
        found = model.SolveFromAssignmentWithParameters(start, settings)
    else:
        found = model.SolveWithParameters(settings)
    order, index = [], model.Start(0)
    while not model.IsEnd(index := found.Value(model.NextVar(index))):
        order.append(nodes.IndexToNode(index))
    return np.array(order)


def tours_table(rows: list[Row]) -> str:
    def gaps(runs: list[Row], key: str) -> str:
        return ", ".join(
            f"{round(100 * (r[key] / r['peer'] - 1), 1) + 0:+.1f}" for r in runs if key in r
        )

    lines = (
        [group, gaps(runs, "ours"), share(runs), spread(column(runs, "cpu")), gaps(runs, "flown")]
        for group, runs in grouped(rows, "group").items()
    )
    return table("Tour | Our order, % | Planned | CPU, s | The plan's order, %", lines)
