"""A task's automata and a map's transition graph, as networkx graphs for people to look into."""

from math import inf

import networkx as nx
import numpy as np

from stl_admm_planner.api import decompose
from stl_admm_planner.geometry.cutting import Knives
from stl_admm_planner.geometry.sets import moved, pack, padded
from stl_admm_planner.graph.cells import cut_cells
from stl_admm_planner.graph.transitions import meeting_pairs
from stl_admm_planner.io.scenario_file import ScenarioSource, as_scenario
from stl_admm_planner.options import CoverMethod
from stl_admm_planner.planning.compiled_task import compile_task
from stl_admm_planner.stl.automaton import FREE_SPACE, Automaton, Location
from stl_admm_planner.stl.conditions import Conditions
from stl_admm_planner.stl.labels import bits_of
from stl_admm_planner.stl.normal_form import all_of
from stl_admm_planner.stl.obligations import BEFORE, ORIGIN, Guard
from stl_admm_planner.stl.syntax import And, Constant, Formula, Not, Or, Region
from stl_admm_planner.validation import validate_without_map


def automata_graph(scenario: ScenarioSource) -> nx.MultiDiGraph:
    """The timed automata of a task, one for each independent part, side by side in one graph.

    The robot is at one node of every part. It meets the task if it comes to rest where all of
    those accept.

    A node has the number of its `part`, a `label` that must hold while the robot is there, and
    whether it is `initial` and `accepting`. An edge has `guards`, such as `t <= 30 - theta`, and
    the clocks that it `resets`. Times are in seconds: `t` counts from the plan's start, `c1` from
    that clock's last reset, and `theta` is the temporal robustness.

    A large `|` spans several parts, which cannot begin independently. `graph["starts"]` lists the
    ways to begin, each with the set of nodes at which every part then may.

    Raises:
        InputError: The scenario is malformed, or the automata are too large.
    """
    mission = as_scenario(scenario)
    automaton = compile_task(validate_without_map(mission), mission, refinement=1).automaton
    locations = automaton.locations
    starts = [
        tuple({first, locations[first].instead} - {-1} for first in start)
        for start in automaton.starts
    ]
    initial = {node: part for way in starts for part, nodes in enumerate(way) for node in nodes}
    graph, pending = nx.MultiDiGraph(starts=starts), list(initial.items())
    seen = set(initial)
    for node, part in pending:
        location = locations[node]
        label, accepting = _label(automaton, location), location.accepting
        graph.add_node(node, part=part, label=label, initial=node in initial, accepting=accepting)
        for edge in (automaton.edges[index] for index in location.edges):
            guards = tuple(_guard(each) for each in edge.guards if _binds(each))
            resets = tuple(map(_clock, bits_of(edge.resets & locations[edge.target].live)))
            graph.add_edge(node, edge.target, guards=guards, resets=resets)
            if edge.target not in seen:
                seen.add(edge.target)
                pending.append((edge.target, part))
    return graph


def transition_graph(scenario: ScenarioSource, cover: CoverMethod = "auto") -> nx.Graph:
    """Which convex regions of a scenario's free space lead into which.

    Node `i` is region `i` of `decompose(scenario, cover)`, and has it as its `shape`. An edge joins
    two regions that overlap or share a face. The paper repeats this graph for each segment.

    Raises:
        InputError: The scenario is malformed.
    """
    mission = as_scenario(scenario)
    regions = decompose(mission, cover).regions
    sets = moved(pack(regions), -padded(np.array(mission.start, float)))
    no_knives = Knives(pack([]), np.zeros(0, bool), 0)
    cells = cut_cells(sets, no_knives, Conditions([], []), 0.0, 0.0, lambda: None)
    graph = nx.Graph()
    graph.add_nodes_from((index, {"shape": shape}) for index, shape in enumerate(regions))
    graph.add_edges_from(cells.growth.cut.region[meeting_pairs(cells, mission.dimension)].tolist())
    return graph


def _label(automaton: Automaton, location: Location) -> str:
    held = [automaton.conditions[bit] for bit in bits_of(location.label & ~FREE_SPACE)]
    return _spelt(all_of(held))


def _spelt(condition: Formula, nested: bool = False) -> str:
    """A condition in the task language."""
    match condition:
        case Constant(value):
            return str(value).lower()
        case Not(operand):
            return f"!{_spelt(operand, True)}"
        case Region(name):
            text, is_one_word = name, " " not in name
        case And(operands) | Or(operands):
            sign = " & " if isinstance(condition, And) else " | "
            text, is_one_word = sign.join(_spelt(each, True) for each in operands), False
        case _:
            raise AssertionError(f"not a condition: {condition}")
    return f"({text})" if nested and not is_one_word else text


def _binds(guard: Guard) -> bool:
    side, time = guard
    return side * time.offset < inf


def _guard(guard: Guard) -> str:
    side, (clock, offset, theta) = guard
    shift = f" {'+' if theta > 0 else '-'} theta" if theta else ""
    return f"{_clock(clock)} {'<=' if side == BEFORE else '>='} {offset + 0.0:.12g}{shift}"


def _clock(number: int) -> str:
    return "t" if number == ORIGIN else f"c{number}"
