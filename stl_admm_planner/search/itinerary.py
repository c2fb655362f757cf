"""An order of visits that the search keeps to, for tasks with too many to try every order."""

from collections import defaultdict
from collections.abc import Callable, Sequence
from functools import cached_property
from itertools import groupby
from math import ceil, inf
from typing import NamedTuple

import numpy as np

from stl_admm_planner.runtime.arrays import Bools, Floats, Ints
from stl_admm_planner.search.errands import Errand
from stl_admm_planner.search.estimates import Estimates, distances
from stl_admm_planner.search.pace import Pace, to_travel_times
from stl_admm_planner.search.roadmap import CROSSING, START, Roadmap
from stl_admm_planner.search.tour import DWELL, LAG, Visits, best_order
from stl_admm_planner.stl.automaton import Automaton
from stl_admm_planner.stl.labels import bits_of, with_bit
from stl_admm_planner.stl.normal_form import literals

_FAR = 1e9  # seconds that stand for no way at all, and for a stay that never ends
_WAITING = 0.9  # the share of a period's spare time for which a patrol is taken to wait
_MOST_LAPS = 10_000


class Itinerary(NamedTuple):
    """An automaton that speaks of a stop's region moves only on the way to it, or from it."""

    stops: Ints  # targets
    travel: Floats  # from each stop on, at full speed
    may_move: Bools  # for each number of stops made, and each automaton
    last_turn: Ints  # of each automaton


def any_order(automaton: Automaton) -> Itinerary:
    count = len(automaton.starts[0]) if automaton.starts else 0
    return Itinerary(
        np.zeros(0, np.int64), np.zeros(0), np.ones((1, count), bool), np.zeros(count, np.int64)
    )


class Dispatcher:
    """Puts a task's errands in order on one roadmap. Time zero is `elapsed` into the mission."""

    def __init__(
        self, automaton: Automaton, roadmap: Roadmap, estimates: Estimates, elapsed: float
    ) -> None:
        self._automaton, self._roadmap, self._estimates = automaton, roadmap, estimates
        self._elapsed = elapsed
        self._targets = {
            automaton.conditions[b]: t for t, b in enumerate(estimates.targets.tolist())
        }

    def order(
        self, errands: Sequence[Errand], pace: Pace, theta: float, check: Callable[[], None]
    ) -> list[Errand]:
        """Those that the flown track has done, and then the rest in the quickest order found."""
        errands = [errand for errand in errands if errand.place in self._targets]
        if errands and errands[0].again_until:
            return self._rounds(errands, pace, theta, check)
        done = self._done(errands)
        left = [errand for errand in errands if errand not in done]
        order = best_order(self._visits(left, done, pace, theta), check).tolist() if left else []
        return sorted(done, key=done.__getitem__) + [left[index] for index in order]

    def itinerary(self, order: Sequence[Errand]) -> Itinerary:
        stops = np.array(
            [target for target, _ in groupby(self._targets[e.place] for e in order)], np.int64
        )
        between, has_goal = (
            self._estimates.between,
            len(self._estimates.between) > len(self._targets),
        )
        legs = np.append(
            between[stops[:-1], stops[1:]], between[stops[-1:], -1] if has_goal else 0.0
        )
        conditions, speakers = self._automaton.conditions, defaultdict(list)
        for component, mentioned in enumerate(self._automaton.mentions):
            for name in {
                name for bit in bits_of(mentioned) for name, _ in literals(conditions[bit])
            }:
                speakers[name].append(component)
        may_move = np.zeros((len(stops) + 1, len(self._automaton.mentions)), bool)
        for stop, bit in enumerate(self._estimates.targets[stops].tolist()):
            for name, inside in literals(conditions[bit]):
                may_move[stop : stop + 2, speakers[name] if inside else []] = True
        may_move[:, ~may_move.any(axis=0)] = True
        last_turn = len(stops) - may_move[::-1].argmax(axis=0)
        return Itinerary(stops, legs[::-1].cumsum()[::-1].copy(), may_move, last_turn)

    def _rounds(
        self, sites: Sequence[Errand], pace: Pace, theta: float, check: Callable[[], None]
    ) -> list[Errand]:
        """The visits that were flown, and then one closed tour as often as the patrol needs."""
        flown = sorted(
            ((time, site) for site in sites for time in self._stays(site, 0.0).tolist()),
            key=lambda visit: visit[0],
        )
        plain = [Errand(site.place, 0.0, inf, site.dwell) for site in sites]
        visits, count = self._visits(plain, {}, pace, 0.0), len(sites)
        travel, last_seen = visits.travel, {site: time for time, site in flown}
        travel[:count, -1] = travel[:count, travel[count, :count].argmin()]
        order = best_order(visits, check).tolist()
        order.sort(key=lambda index: last_seen.get(sites[index], -inf))  # as it has gone so far
        lap = travel[order, np.roll(order, -1)].sum() + visits.times[:, DWELL].sum()
        period = min(site.latest - site.earliest for site in sites)
        left = max(site.again_until for site in sites) + theta - self._elapsed
        laps = 1 + ceil(max(left, 0.0) / max(lap + _WAITING * (period - lap), pace.gap))
        return [site for _, site in flown] + [sites[index] for index in order] * min(
            laps, _MOST_LAPS
        )

    def _done(self, errands: Sequence[Errand]) -> dict[Errand, float]:
        """When the flown track began each errand that it has finished."""
        done: dict[Errand, float] = {}
        for errand in errands:
            if all(before in done for before in errand.after):
                since = max([errand.earliest, *(done[before] for before in errand.after)])
                if len(begins := self._stays(errand, since)):
                    done[errand] = float(begins[0])
        return done

    def _stays(self, errand: Errand, since: float) -> Floats:
        """When each stay began in which the flown track did an errand, from some time on."""
        if not self._elapsed:
            return np.zeros(0)
        holds, windows = self._past
        there = with_bit(holds, self._automaton.bits[errand.place]).astype(int)
        first, last = np.flatnonzero(np.diff(there, prepend=0, append=0)).reshape(-1, 2).T
        begins = np.maximum(windows[first, 0] + self._elapsed, since)
        return np.asarray(begins[begins + errand.dwell <= windows[last - 1, 1] + self._elapsed])

    @cached_property
    def _past(self) -> tuple[Ints, Floats]:
        """What held in each stretch of the flown track, and when."""
        roadmap = self._roadmap
        past = np.flatnonzero((roadmap.windows[:, 1] <= 0) & (roadmap.roles != CROSSING))
        return roadmap.holds[roadmap.node_cells[roadmap.node_start[past]]], roadmap.windows[past]

    def _visits(
        self, errands: Sequence[Errand], done: dict[Errand, float], pace: Pace, theta: float
    ) -> Visits:
        estimates, count = self._estimates, len(errands)
        targets = np.array([self._targets[errand.place] for errand in errands], np.int64)
        travel = np.zeros((count + 2, count + 2))
        travel[:count, :count] = estimates.between[np.ix_(targets, targets)]
        travel[count, :count] = estimates.to_target[START, targets]
        if len(estimates.between) > len(self._targets):
            travel[:count, -1] = estimates.between[targets, -1]
        to_travel_times(pace, (travel := travel.clip(max=_FAR)).ravel())
        times = np.zeros((count, 4))
        for row, errand in zip(times, errands, strict=True):
            due = [done[before] + errand.lag for before in errand.after[:1] if before in done]
            latest = min([errand.latest - theta, *due]) - self._elapsed
            row[:] = min(errand.earliest - self._elapsed, latest), latest, errand.dwell, errand.lag
        precedes = self._precedence(errands, targets)
        precedes[np.ix_(times[:, DWELL] < inf, times[:, DWELL] == inf)] = True
        times[times[:, DWELL] == inf, DWELL] = 0.0
        # A lag counts from the first visit named. Any other predecessor just marks one as ordered.
        anchor = np.where(precedes.any(axis=0), precedes.argmax(axis=0), -1)
        for index, errand in enumerate(errands):
            if errand.after and errand.after[0] not in done:
                anchor[index] = errands.index(errand.after[0])
            else:
                times[index, LAG] = inf
        for middle in np.flatnonzero(precedes.any(axis=0) & precedes.any(axis=1)).tolist():
            precedes |= precedes[:, middle, None] & precedes[middle]
        return Visits(travel, times, precedes, anchor)

    def _precedence(self, errands: Sequence[Errand], targets: Ints) -> Bools:
        """What the task says, and that a key comes before all that its door shuts off."""
        number = {errand: index for index, errand in enumerate(errands)}
        precedes = np.zeros((len(errands), len(errands)), bool)
        for index, errand in enumerate(errands):
            precedes[[number[before] for before in errand.after if before in number], index] = True
            if errand.until_then in self._automaton.bits:
                reached = (
                    distances(self._roadmap, [START], 1 << self._automaton.bits[errand.until_then])
                    < inf
                )
                real = reached & (self._roadmap.windows[:, 1] > 0)
                precedes[index] |= (self._estimates.to_target[real][:, targets] > 0).all(axis=0)
        np.fill_diagonal(precedes, False)
        return precedes
