import json
import os

import numpy as np
import pytest

from stl_admm_planner.errors import InputError
from stl_admm_planner.geometry.shapes import Box, Ellipsoid, Polytope
from stl_admm_planner.io.files import write_file
from stl_admm_planner.io.scenario_file import load_scenario, save_scenario, scenario_from_mapping
from stl_admm_planner.io.shapes import to_plain
from stl_admm_planner.validation import validate

PLAIN = "task: F A\nstart: [1, 1]\nworkspace: {min: [0, 0], max: [9, 9]}\n"
FULL = """\
name: every key
workspace: {min: [0, 0], max: [10, 10]}
obstacles: [{center: [5, 5], radius: 1}, {center: [2, 8], radii: [1, 0.5]}]
free: [{A: [[1, 0], [-1, 0], [0, 1], [0, -1]], b: [10, 0, 10, 0]}]
regions:
  no: {min: [8, 8], max: [9, 9]}
  1: {min: [8, 1], max: [9, 2]}
  null: {min: [1, 4], max: [2, 5]}
  Küche: {min: [4, 1], max: [5, 2]}
start: [1, "1"]
start_velocity: [0.5, 0]
start_acceleration: [0, 0.25]
goal: [9, 9]
horizon: 36e0
radius: 1e-3
limits: {velocity: 3, acceleration: [6, 5], jerk: ~}
robustness: temporal
task: "!no U Küche"
"""


@pytest.fixture
def load(tmp_path):
    def write_and_load(content, name="scenario.yaml"):
        (tmp_path / name).write_bytes(content if isinstance(content, bytes) else content.encode())
        return load_scenario(tmp_path / name)

    return write_and_load


def test_the_schema_decides_what_a_scalar_is(load):
    scenario = load(FULL)
    assert list(scenario.regions) == ["no", "1", "null", "Küche"]
    assert (scenario.horizon, scenario.radius, scenario.start) == (36.0, 0.001, (1.0, 1.0))
    assert to_plain(scenario.limits) == {"velocity": 3.0, "acceleration": [6.0, 5.0]}
    assert load(PLAIN.replace("F A", "true")).task == "true"


@pytest.mark.parametrize(
    ("form", "kind"),
    [
        ({"min": [0, 0], "max": [2, 2]}, Box),
        ({"vertices": [[0, 0], [2, 0], [2, 2], [0, 2], [1, 1]]}, Polytope),
        ({"b": [4, 0, 2, 0], "A": [[2, 0], [-1, 0], [0, 1], [0, -1]]}, Polytope),
        ({"center": np.ones(2), "radius": 1}, Ellipsoid),
        ({"center": (1, 1), "radii": [1, 1]}, Ellipsoid),
    ],
)
def test_every_shape_form(form, kind):
    shape = scenario_from_mapping({"task": "true", "start": [1, 1], "workspace": form}).workspace
    assert isinstance(shape, kind)
    np.testing.assert_allclose(shape.bounds(), [[0, 0], [2, 2]], atol=1e-9)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_encodings_and_line_ends_change_nothing(load, encoding):
    assert to_plain(load(FULL.replace("\n", "\r\n").encode(encoding))) == to_plain(load(FULL))


def test_json_may_be_indented_with_tabs(load):
    expected = to_plain(load(FULL))
    assert to_plain(load(json.dumps(expected, indent="\t"), "a.json")) == expected


@pytest.mark.parametrize("name", ["saved.yaml", "saved.json"])
def test_a_saved_scenario_loads_the_same(load, tmp_path, name):
    save_scenario(load(FULL), tmp_path / name)
    assert to_plain(load_scenario(tmp_path / name)) == to_plain(load(FULL))


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (PLAIN + "horizen: 3", "horizen: unknown key; did you mean 'horizon'"),
        (PLAIN + "limits: {zzz: 3}", "limits.zzz: unknown key; use one of velocity, accel"),
        (PLAIN + "start: [2, 2]", "line 4, column 1: the key 'start' is repeated"),
        ('{"task": "F A", "task": "F B"}', "the key 'task' is repeated"),
        (PLAIN + "robustness: spacial", "robustness: 'spacial' is unknown; did you mean 'spatial'"),
        (PLAIN + "horizon: soon", "horizon: expected a number, found 'soon'"),
        (PLAIN + "goal: [1, x]", r"goal\[1\]: expected a number"),
        (PLAIN + "goal: 1, 2", "goal: expected a list"),
        (PLAIN + "regions: [A]", "regions: expected a mapping"),
        (PLAIN + "obstacles: [{min: [0, 0]}]", r"obstacles\[0\]: a shape is .* not \{min\}"),
        (PLAIN + "regions: {A: {min: [2, 2], max: [1, 1]}}", "^regions.A: "),
        (PLAIN + "free: [{vertices: [[0, 0], [1]]}]", r"free\[0\].vertices: .*same length"),
        (PLAIN + "map: {file: depot.yaml}", "depot.yaml: cannot be read"),
        (PLAIN + "goal: [1, 2", r"scenario.yaml: line 4.*the \[ of line 4 is not closed"),
        (PLAIN + "limits:\n\tjerk: 1", "line 5, column 1: is indented with a tab"),
        (PLAIN + "name: \x07", "line 4: holds a control character"),
        ("start: [1, 1]", "task: is missing"),
        ('{"task": "F A", "start": [true, 1]}', r"start\[0\]: expected a number, found True"),
        ("", "is empty"),
        ("F A", "is not a scenario"),
        ("[" * 100_000, "nested too deeply"),
        (b"task: \xe9", "is not UTF-8 or UTF-16 text"),
    ],
    ids=lambda value: str(value)[-30:],
)
def test_errors_name_the_field_and_the_cause(load, content, message):
    with pytest.raises(InputError, match=message):
        load(content)


def test_a_missing_file_is_named(tmp_path):
    with pytest.raises(InputError, match=r"absent\.yaml: cannot be read"):
        load_scenario(tmp_path / "absent.yaml")


def test_a_failed_write_keeps_the_old_file(tmp_path, monkeypatch):
    def full_disk(path, data):
        path.write_text("half")
        raise OSError(28, "No space left on device")

    write_file(tmp_path / "plan.json", b"old")
    monkeypatch.setattr(type(tmp_path), "write_bytes", full_disk)
    with pytest.raises(InputError, match="cannot be written: No space left"):
        write_file(tmp_path / "plan.json", b"new")
    assert (tmp_path / "plan.json").read_text() == "old"
    assert os.listdir(tmp_path) == ["plan.json"]


def test_the_examples_are_valid(examples):
    for path in examples.iterdir():
        scenario = load_scenario(path)
        validate(scenario)
        assert scenario.name == path.stem
