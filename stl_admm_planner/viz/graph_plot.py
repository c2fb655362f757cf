"""Pictures of a task's automata, and of a map's transition graph."""

import textwrap

import networkx as nx
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure
from matplotlib.patches import FancyArrowPatch

from stl_admm_planner.errors import InputError
from stl_admm_planner.io.files import PathLike
from stl_admm_planner.runtime.arrays import Floats
from stl_admm_planner.scenario import Scenario
from stl_admm_planner.viz.figures import save_figure, views_of
from stl_admm_planner.viz.hulls import hull_points
from stl_admm_planner.viz.map_plot import draw_map, fill
from stl_admm_planner.viz.style import CORRIDOR, FLOWN, TARGET, WALL
from stl_admm_planner.viz.timeline import timeline

_MOST_NODES = 150  # past which nobody can read the picture
_COLUMN, _ROW = 2.6, 1.0  # inches between nodes
_BEND = 0.16  # of an arrow that is not the only one between two neighbouring columns' nodes


def save_automata_plot(graph: nx.MultiDiGraph, path: PathLike) -> None:
    """Draw a PNG with a band for each part, in which runs go from left to right."""
    if len(graph) > _MOST_NODES:
        cause = f"its automata have {len(graph):,} states, and a picture holds {_MOST_NODES}"
        raise InputError("task", f"{cause}: draw a part of it, or use automata_graph in Python")
    places, rules = _lay_out(graph)
    right = max((x for x, _ in places.values()), default=0.0) + _COLUMN / 2
    left, bottom = -_COLUMN / 2, min(rules, default=-_ROW)
    right = max(right, left + 2.5 * _COLUMN)  # room for the title
    figure = Figure(figsize=(right - left, 0.6 - bottom), layout="constrained")
    axes = figure.add_subplot(xlim=(left, right), ylim=(bottom, 0), aspect="equal")
    axes.set_axis_off()
    axes.hlines(rules[:-1], left, right, color="#d5d8de", lw=0.8)
    boxes = {}
    for node, about in graph.nodes.items():
        face, rim = ("#cdebd8", TARGET) if about["accepting"] else ("white", FLOWN)
        frame = {"boxstyle": "round,pad=0.5", "fc": face, "ec": rim}
        words = textwrap.fill(about["label"], 16, max_lines=4, placeholder=" ...")
        x, y = places[node]
        text = axes.text(x, y, words, ha="center", va="center", bbox=frame, zorder=3)
        text.set_parse_math(False)
        boxes[node] = text.get_bbox_patch()
    for node in (node for node, initial in graph.nodes(data="initial") if initial):
        tail = places[node] - (0.42 * _COLUMN, 0)
        axes.add_patch(_arrow(tail, places[node], 0.0, None, boxes[node]))
    for source, target in dict.fromkeys(graph.edges()):
        _draw_edges(axes, graph, source, target, places, boxes)
    title = "Timed automata: one for each band. Green states accept."
    save_figure(figure, title if graph else "No run meets this task.", path)


def save_transition_plot(scenario: Scenario, graph: nx.Graph, path: PathLike) -> None:
    """Draw a PNG of a cover on its map, with a dot in each region and a line for each edge."""
    figure = Figure(figsize=(11, 10), layout="constrained")
    shapes = [shape for _, shape in graph.nodes(data="shape")]
    centres = np.array([hull_points(shape).mean(axis=0) for shape in shapes])
    lines = centres[np.array(list(graph.edges), int).reshape(-1, 2)]
    weight = float(np.clip(8 / np.sqrt(len(shapes)), 0.3, 1.2))
    for axes, view in views_of(figure, figure.add_gridspec()[0], scenario):
        draw_map(axes, view, scenario, timeline(scenario)[0], np.array([scenario.start], float))
        fill(axes, view, shapes, (CORRIDOR, 0.08), CORRIDOR, 0.25)
        axes.add_collection(
            LineCollection(list(lines[..., view]), color=FLOWN, lw=weight, zorder=3)
        )
        axes.plot(*centres[:, view].T, "o", color=CORRIDOR, ms=6 * weight, zorder=3.5)
    title = f"{len(shapes)} regions and {len(lines)} transitions"
    save_figure(figure, ": ".join(filter(None, (scenario.name, title))), path)


def _lay_out(graph: nx.MultiDiGraph) -> tuple[dict[int, Floats], list[float]]:
    """Each node's place in inches, by its distance from a start, and where each band ends."""
    initial = [node for node, is_initial in graph.nodes(data="initial") if is_initial]
    depth = nx.multi_source_dijkstra_path_length(graph, initial) if initial else {}
    bands: dict[int, dict[int, list[int]]] = {}
    for node, part in graph.nodes(data="part"):
        bands.setdefault(part, {}).setdefault(depth[node], []).append(node)
    places, rules = {}, [0.0]
    for _, columns in sorted(bands.items()):
        height = _ROW * max(map(len, columns.values()))
        for column, nodes in columns.items():
            for row, node in enumerate(nodes):
                down = (row + 0.5) * height / len(nodes)
                places[node] = np.array([column * _COLUMN, rules[-1] - down])
        rules.append(rules[-1] - height)
    return places, rules[1:]


def _draw_edges(
    axes: Axes, graph: nx.MultiDiGraph, source: int, target: int, places: dict, boxes: dict
) -> None:
    """One arrow for all edges between two nodes, with their guards and resets on it."""
    tail, head = places[source], places[target]
    across, up = head - tail
    is_plain = np.isclose(across, _COLUMN) and not graph.has_edge(target, source)
    bend = 0.0 if is_plain else _BEND if across else 4 * _BEND
    axes.add_patch(_arrow(tail, head, bend, boxes[source], boxes[target]))
    ways = (
        "\n".join([*edge["guards"], *(f"{clock} := 0" for clock in edge["resets"])]) or "any time"
        for edge in graph[source][target].values()
    )
    words = "\nor ".join(dict.fromkeys(ways))
    if words == "any time":
        return
    for plain, sign in (("<=", "≤"), (">=", "≥"), ("theta", "θ")):
        words = words.replace(plain, sign)
    x, y = (tail + head) / 2 + bend / 2 * np.array([up, -across])
    paper = {"fc": "white", "ec": "none", "pad": 1}
    axes.text(x, y, words, ha="center", va="center", size=8, color=CORRIDOR, bbox=paper, zorder=4)


def _arrow(tail: Floats, head: Floats, bend: float, *boxes: object) -> FancyArrowPatch:
    style: dict = {"patchA": boxes[0], "patchB": boxes[1], "connectionstyle": f"arc3,rad={bend}"}
    ends = (tail[0], tail[1]), (head[0], head[1])
    # Above the nodes, whose boxes have their size only once they are drawn.
    return FancyArrowPatch(
        *ends, arrowstyle="-|>", mutation_scale=12, color=WALL, zorder=3.1, **style
    )
