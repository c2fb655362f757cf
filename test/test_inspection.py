"""The automata and the transition graph, as networkx graphs and as pictures."""

import re
from dataclasses import replace
from itertools import combinations

import networkx as nx
import numpy as np
import pytest
from PIL import Image
from small_maps import write_mesh_mission

from stl_admm_planner import (
    Box,
    InputError,
    Scenario,
    automata_graph,
    decompose,
    load_scenario,
    save_scenario,
    transition_graph,
)
from stl_admm_planner.cli.main import main
from stl_admm_planner.generators.maze import maze_scenario
from stl_admm_planner.stl.parser import parse

REGIONS = {name: Box((2 * k, 2), (2 * k + 1, 3)) for k, name in enumerate("ABCDE")}
ROOM = Scenario(task="true", start=(1, 1), regions=REGIONS, workspace=Box((0, 0), (10, 10)))


def automata(task):
    return automata_graph(replace(ROOM, task=task))


def test_a_dwell_is_a_chain_with_a_deadline_and_a_clock():
    graph = automata("F[0,15] G[0,5] A")
    order = list(nx.topological_sort(graph))
    nodes = [[graph.nodes[n][key] for key in ("label", "initial", "accepting")] for n in order]
    assert nodes == [["true", True, False], ["A", False, True], ["true", False, True]]
    enter, leave = (graph[a][b][0] for a, b in nx.utils.pairwise(order))
    assert enter == {"guards": ("t <= 15 - theta",), "resets": ("c1",)}
    assert leave == {"guards": ("c1 >= 5", "t >= 5 + theta"), "resets": ()}


def test_each_independent_part_is_a_component():
    graph = automata("F A & (!B U C) & G !D")
    parts = [{graph.nodes[n]["part"] for n in c} for c in nx.weakly_connected_components(graph)]
    assert sorted(map(sorted, parts)) == [[0], [1], [2]]
    (way,) = graph.graph["starts"]
    assert {graph.nodes[n]["label"] for nodes in way for n in nodes} == {"true", "!B", "!D"}


@pytest.mark.parametrize(
    "task",
    [
        "G[0,40] (A -> F[0,9] (B | x >= 9))",
        "G[0,60] F[0,20] G[0,2] A & F (B & F[3,4] (!C U[1,2] D))",
        "(F A & F B & F C) | (F C & F D & F E)",
        " & ".join(f"G[{k},{k + 1}] !{'ABCDE'[k % 5]}" for k in range(20)),
    ],
    ids=["response", "nested", "large choice", "curfews"],
)
def test_labels_are_conditions_and_guards_read_clocks_that_are_set(task):
    graph = automata(task)
    for _, label in graph.nodes(data="label"):
        parse(label, REGIONS)
    clocks = {"t"}.union(*(resets for *_, resets in graph.edges(data="resets")))
    guards = [guard for *_, guards in graph.edges(data="guards") for guard in guards]
    pattern = rf"({'|'.join(clocks)}) [<>]= -?[\d.]+( [+-] theta)?"
    assert [guard for guard in guards if not re.fullmatch(pattern, guard)] == []
    accepting = {node for node, accepts in graph.nodes(data="accepting") if accepts}
    for way in graph.graph["starts"]:
        for nodes in way:
            assert accepting & nodes.union(*(nx.descendants(graph, node) for node in nodes))


def test_a_bad_task_is_refused():
    with pytest.raises(InputError, match=r"^task"):
        automata("F Nowhere")


def test_boxes_are_joined_by_an_overlap_or_a_face_but_not_by_a_corner():
    boxes = [((0, 0), (2, 2)), ((1, 1), (4, 2)), ((4, 1), (5, 3)), ((5, 3), (6, 4))]
    rooms = Scenario(task="true", start=(1, 1), free=[Box(*box) for box in boxes])
    graph = transition_graph(rooms)

    def node_at(*point):
        return next(n for n, shape in graph.nodes(data="shape") if shape.depth(np.array(point)) > 0)

    assert nx.has_path(graph, node_at(0.5, 0.5), node_at(4.5, 2.5))
    assert graph.degree[node_at(5.5, 3.5)] == 0


def test_the_edges_of_a_maze_are_the_pairs_of_its_cover_that_meet():
    maze = maze_scenario(6, 1)
    graph, boxes = transition_graph(maze), decompose(maze).regions
    assert list(graph) == list(range(len(boxes))) and nx.is_connected(graph)
    for (i, a), (j, b) in combinations(enumerate(boxes), 2):
        overlap = np.minimum(a.max, b.max) - np.maximum(a.min, b.min)
        assert graph.has_edge(i, j) == (overlap.min() > -1e-9 and overlap.max() > 1e-9)


def test_the_command_draws_both_in_2d_and_3d(examples, tmp_path):
    pictures = [tmp_path / "a.png", tmp_path / "t.png"]
    for scenario in (examples / "deliver.yaml", write_mesh_mission(tmp_path)):
        flags = ["--automata", str(pictures[0]), "--transitions", str(pictures[1])]
        assert main(["graph", str(scenario), *flags]) == 0
        for picture in pictures:
            assert np.asarray(Image.open(picture)).std() > 0
            picture.unlink()
        assert nx.is_connected(transition_graph(load_scenario(scenario)))


@pytest.mark.parametrize(
    ("task", "status", "words"),
    [
        ("true", 0, "drew"),
        ("!true", 0, "drew"),
        (" & ".join(f"F[{k},{k + 1}] A" for k in range(60)), 2, "a picture holds 150"),
    ],
    ids=["true", "false", "large"],
)
def test_the_command_at_its_extremes(task, status, words, tmp_path, capsys):
    save_scenario(replace(ROOM, task=task), file := tmp_path / "room.yaml")
    assert main(["graph", str(file), "--automata", str(tmp_path / "a.png")]) == status
    assert words in capsys.readouterr().err
    assert main(["graph", str(file)]) == 2
    assert "give --automata" in capsys.readouterr().err
