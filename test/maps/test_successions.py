from itertools import combinations, pairwise

import numpy as np
import pytest

from stl_admm_planner import Box
from stl_admm_planner.maps.successions import GOAL, START, successions
from stl_admm_planner.stl.parser import parse

# Along a line, so that the order ABCDE is not that of nearness.
PLACES = {START: 0, "B": 1, "D": 2, "Z": 3, GOAL: 4, "E": 6, "A": 9, "C": 13}


def pairs(task, places=PLACES):
    regions = {name: Box((x, 0), (x + 1, 1)) for name, x in places.items() if isinstance(name, str)}
    points = {name: np.array([x, 0.0, 0.0]) for name, x in places.items()}
    found = successions(parse(task, regions, 2), points)
    assert len(set(map(frozenset, found))) == len(found)
    return set(map(frozenset, found))


@pytest.mark.parametrize(
    "task",
    [
        "F (A & F (B & F (C & F (D & F E)))) & G !Z",
        "F (F (F (F (F E & D) & G[0,2] C) & B) & G[0,2] A)",
        "F E & (!C U B) & (!E U D) & (!B U A) & (!D U C)",
        "F[40,50] E & F[0,10] A & F[20,30] C & F[10,20] B & F[30,40] D",
        "F (A & (!A U (B & (!A & !B) U (C & F (D & F E)))))",
    ],
)
def test_an_order_gives_just_its_own_legs_however_it_is_written(task):
    assert pairs(task) == set(map(frozenset, pairwise([START, *"ABCDE", GOAL])))


def test_without_an_order_a_stop_is_paired_with_its_neighbours():
    found = pairs("F A & F B & F C & F D & F E & G !Z")
    assert set(map(frozenset, pairwise([START, *"BDEAC"]))) <= found
    assert frozenset("BC") not in found
    assert not any("Z" in pair for pair in found)


def test_a_few_places_are_all_paired():
    few = {START: 0, GOAL: 1, "A": 2, "B": 3}
    assert pairs("true", few) == set(map(frozenset, combinations(few, 2)))


def test_a_hop_among_many_regions_is_one_pair():
    assert pairs("G !A & G !B") == {frozenset([START, GOAL])}


def test_places_that_nothing_visits_are_not_paired():
    assert pairs("true", {name: PLACES[name] for name in "ABCDE"}) == set()
