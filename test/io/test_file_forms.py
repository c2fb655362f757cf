"""Files as people save and type them."""

import json
from dataclasses import replace

import pytest

from stl_admm_planner import load_map, load_scenario, save_scenario
from stl_admm_planner.cli.main import main
from stl_admm_planner.errors import InputError
from stl_admm_planner.io.plan_file import load_plan
from stl_admm_planner.io.shapes import to_plain
from stl_admm_planner.stl.parser import parse
from stl_admm_planner.validation import validate

ROOM = """\
start: [1, 1]
workspace: {min: [0, 0], max: [9, 9]}
regions:
  A: {min: [2, 2], max: [3, 3]}
  Tür: {min: [5, 5], max: [6, 6]}
"""
GRID = """\
image: my images/a b.pgm
resolution: 0.5
origin: [0, 0, 0]
negate: 0
occupied_thresh: 0.65
free_thresh: 0.196
"""
PLAN = {"format": 1, "status": "success"}
PLAN["segments"] = [{"duration": 2, "control_points": [[0, 0], [1, 1]]}]
COVER = {"format": 1, "radius": 0.5, "cover": [{"min": [0, 0], "max": [1, 2]}]}


@pytest.fixture
def write(tmp_path):
    (tmp_path / "my images").mkdir()
    (tmp_path / "my images" / "a b.pgm").write_bytes(b"P5 2 1 255\n\xfe\x00")

    def write(text, name="a.yaml", encoding="utf-8"):
        (tmp_path / name).write_bytes(text.encode(encoding))
        return tmp_path / name

    return write


@pytest.mark.parametrize(
    ("entry", "plain"),
    [
        ("!Tür U[0,5] A", "!Tür U[0,5] A"),
        ("! A U Tür  # a comment", "!A U Tür"),
        ("!!A U Tür", "!!A U Tür"),
        ("!(A | Tür) &\n  F A", "!(A | Tür) & F A"),
        ("~A", "!A"),
        ("!!str F A", "F A"),
        ("\tF A", "F A"),
        ("|\n  F A  # first\n  & F Tür", "F A & F Tür"),
        (">  # both\n  F A\n  & F Tür  # last\n", "F A & F Tür"),
    ],
)
def test_a_task_in_yaml(write, entry, plain):
    scenario = load_scenario(write(f"{ROOM}task: {entry}"))
    assert validate(scenario) == parse(plain, scenario.regions)


@pytest.mark.parametrize(
    "entry", [">\n  F A # a\n  & F Tür", '"F A # a\n  & F Tür"', "F A # a\n  & F Tür", "F[0: 5] A"]
)
def test_a_task_that_yaml_would_cut_is_refused(write, entry):
    with pytest.raises(InputError, match=r"line \d.*write `task: \|`"):
        load_scenario(write(f"{ROOM}task: {entry}"))


@pytest.mark.parametrize(
    "task", ["F A # " + "long " * 50, "F A # a \n& F A", " F A # a\n& F A\n\n"]
)
def test_comments_survive_saving(write, task):
    path = write(ROOM + "task: F A")
    save_scenario(replace(load_scenario(path), task=task), path)
    assert load_scenario(path).task == task


def test_no_break_spaces(write):
    text = ROOM + "task: F A"
    expected = to_plain(load_scenario(write(text)))
    pasted = ROOM.replace(" ", "\N{NO-BREAK SPACE}") + "task: F A"
    assert to_plain(load_scenario(write(pasted))) == expected


def test_aliases_and_merges(write):
    text = ROOM + "  B: &b {min: [1, 1], max: [2, 2]}\n  C: {<<: *b, max: [4, 4]}\ntask: F C"
    assert to_plain(load_scenario(write(text)).regions["C"]) == {"min": [1, 1], "max": [4, 4]}


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_every_kind_of_file_in_every_encoding(write, encoding):
    def saved(text, name):
        return write(text.replace("\n", "\r\n"), name, encoding)

    assert list(load_scenario(saved(ROOM + "task: F A", "a.yaml")).regions) == ["A", "Tür"]
    assert load_map(saved(GRID, "grid.yaml")).blocked.tolist() == [[False, True]]
    assert load_plan(saved(json.dumps(PLAN, indent=1), "plan.json")).trajectory.duration == 2
    assert load_map(saved(json.dumps(COVER | {"format": "1"}), "cover.json")).radius == 0.5


def test_windows_separators_and_quoted_numbers(write):
    write(GRID.replace("/", "\\").replace("0.5", '"5e-1"'), "the grid.yaml")
    scenario = load_scenario(write(ROOM + "task: F A\nmap:\n  file: .\\the grid.yaml"))
    assert (scenario.map.resolution, scenario.map.blocked.tolist()) == (0.5, [[False, True]])


@pytest.mark.parametrize(
    ("name", "cause"), [('"maps\\new.yaml"', "write / instead"), ("C:\\a.yaml", "Windows drive")]
)
def test_a_path_that_cannot_be_followed_says_why(write, name, cause):
    with pytest.raises(InputError, match=f"^map.file: .*{cause}"):
        load_scenario(write(f"{ROOM}task: F A\nmap:\n  file: {name}"))


def test_foreign_keys_are_skipped_but_misspelt_ones_are_not(write):
    assert load_map(write(GRID + "frame_id: map")).resolution == 0.5
    with pytest.raises(InputError, match="mdoe: unknown key; did you mean 'mode'"):
        load_map(write(GRID + "mdoe: raw"))
    with pytest.raises(InputError, match="did you mean 'robustness'"):
        load_plan(write(json.dumps(PLAN | {"robustnes": {}}), "plan.json"))


@pytest.mark.parametrize(
    ("entry", "field"),
    [
        ("goal: [.nan, 1]", "goal"),
        ("goal: [nan, 1]", "goal"),
        ("goal: [1, 1, 1]", "goal"),
        ("horizon: inf", "horizon"),
        ("horizon: 1e300", "horizon"),
        ("radius: -inf", "radius"),
        ("limits: {velocity: 0}", "limits.velocity"),
        ("limits: {jerk: [1, 1e-300]}", "limits.jerk"),
        ("  B: {min: [2, 2], max: [1, 3]}", "regions.B"),
        ("  B: {center: [2, 2, 2], radius: 1}", "regions.B"),
        ("  B: {A: [[1, 0], [0, 1]], b: [1, 1]}", "regions.B"),
        ("  B: {A: [[1, 0], [-1, 0], [0, 1], [0, -1]], b: [1, -2, 1, 1]}", "regions.B"),
        ("  Tu\N{COMBINING DIAERESIS}r: {center: [2, 2], radius: 1}", "regions"),
        ("task: F[5,1] A", "task"),
        ("'': 1", "''"),
    ],
)
def test_unfair_input_exits_with_2_and_names_its_field(write, capsys, entry, field):
    path = write(ROOM + entry + "\ntask: F A" * (field != "task"))
    assert main(["plan", str(path)]) == 2
    assert f": {field}" in capsys.readouterr().err
