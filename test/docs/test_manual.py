"""The manual's examples, as they are printed, and its links. The cookbook has its own tests."""

import re
import shlex
from dataclasses import replace
from pathlib import Path

import pytest
import trimesh
import yaml
from small_maps import write_grid_mission, write_mesh_mission

from stl_admm_planner import (
    Box,
    Limits,
    Scenario,
    Trajectory,
    certify,
    load_map,
    load_scenario,
    plan,
)
from stl_admm_planner.cli.main import main
from stl_admm_planner.stl.parser import parse

ROOT = Path(__file__).parents[2]
PAGES = [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))]


def blocks(page, language):
    found = re.findall(r"```(\w*)\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)
    return [text for kind, text in found if kind == language]


@pytest.fixture
def named_files(tmp_path, monkeypatch):
    """A working folder with the files that the examples speak of."""
    monkeypatch.chdir(tmp_path)
    write_grid_mission(tmp_path).rename("mission.yaml")
    Path("depot.yaml").write_text(Path("rooms.yaml").read_text())
    write_mesh_mission(tmp_path)
    trimesh.load("rooms.stl").apply_translation([-2, -1, 0]).apply_scale(100).export("mine.dae")
    assert main(["plan", "mission.yaml", "-o", "plan.json"]) == 0


@pytest.mark.parametrize("page", ["maps.md", "scenarios.md"])
def test_commands(page, named_files):
    (commands,) = blocks(page, "sh")
    for _, *words in map(shlex.split, commands.splitlines()):
        assert main(words) == 0
        Path(words[words.index("-o") + 1]).unlink()


def test_the_scenario_and_its_continuation():
    scenario, flown = map(yaml.safe_load, blocks("scenarios.md", "yaml"))
    for mission, order in ((scenario, "Key Door Goal"), (scenario | flown, "Door Goal")):
        assert [visit.region for visit in plan(mission).visits] == order.split()


def test_the_map_keys(named_files):
    (keys,) = blocks("maps.md", "yaml")
    for line, start in zip(keys.splitlines(), ([1, 1], [1, -1, 1]), strict=True):
        assert plan({**yaml.safe_load(line), "start": start, "task": "true"}).status == "success"


def test_reusing_a_cover(named_files):
    (program,), names = blocks("maps.md", "python"), {}
    exec(program, names)
    assert names["first"].status == names["second"].status == "success"
    assert load_map("cover.json").radius == names["mission"].radius


def test_the_tasks_of_the_task_page(tmp_path):
    (first, named), (long,) = blocks("tasks.md", ""), blocks("tasks.md", "yaml")
    names = ["Red", "Hazard", "Door", "Key", "A", "B", "Goal"]
    assert len(parse(first, names).operands) == 4
    assert parse(named, names) == parse("F[0,120] G[0,5] A & F[0,150] B", names)
    (tmp_path / "a.yaml").write_text(f"start: [0, 0]\n{long}")
    written = load_scenario(tmp_path / "a.yaml").task
    assert parse(written, names) == parse("(!Door U Key) & F[0,30] Goal", names)


def test_the_table_of_robustness():
    page = (ROOT / "docs" / "tasks.md").read_text()
    rows = re.findall(r"^\| `(.+)` \| (\S+) m \| (\S+) s \|$", page, re.MULTILINE)
    crossing = Trajectory([[(0, 0), (8, 0)]], [8])
    room = Scenario(
        task="true",
        start=(0, 0),
        regions={"A": Box((2, -1), (4, 1))},
        workspace=Box((-9, -9), (9, 9)),
    )
    assert len(rows) == 4
    for task, *values in rows:
        found = certify(replace(room, task=task), crossing)
        assert [found.spatial, found.temporal] == pytest.approx([*map(float, values)], abs=1e-3)


def test_the_message_of_an_infeasible_mission():
    message = " ".join(blocks("no-plan.md", "")[0].split())
    mission = Scenario(
        task=message.split(":")[0],
        start=(0, 0),
        regions={"A": Box((4, -1), (5, 1))},
        workspace=Box((-9, -9), (9, 9)),
        limits=Limits(velocity=2, acceleration=4),
    )
    assert plan(mission).message == message


def test_the_graphs_of_the_tutorials_room(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("room.yaml").write_text(blocks("tutorial.md", "yaml")[0])
    (command,) = blocks("method.md", "sh")
    assert main(shlex.split(command)[1:]) == 0
    assert len(list(tmp_path.glob("*.png"))) == 2


def test_the_papers_symbols_name_things_in_their_files():
    page = (ROOT / "docs" / "method.md").read_text()
    table = page.split("## From the paper to the code")[1].split("\n## ")[0]
    rows = [line.split(" | ")[-2:] for line in table.strip().splitlines()[2:]]
    assert rows
    for names, file in rows:
        source = (ROOT / "stl_admm_planner" / file.strip("`| ")).read_text()
        for name in re.findall(r"\w+", names):
            assert re.search(rf"\b{name}\b", source), f"{name} is not in {file}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_source_files_that_are_named_exist(page):
    for file in re.findall(r"`([\w/]+\.py)`", page.read_text()):
        assert (ROOT / file).exists() or any(ROOT.glob(f"stl_admm_planner/**/{file}")), file


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\(([^)#:]*)(?:#([^)]*))?\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.exists(), file
        if anchor:
            headings = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", h).replace(" ", "-") for h in headings]
