import json

import numpy as np
import pytest
from numpy.polynomial import Polynomial

from stl_admm_planner import Plan, Trajectory, save_plan
from stl_admm_planner.cli.main import main


def random_curve(pieces=3, degree=5, dimension=3):
    rng = np.random.default_rng(pieces)
    points = rng.uniform(-300, 300, (pieces, degree + 1, dimension))
    return Trajectory(points, rng.uniform(0.5, 60, pieces))


@pytest.fixture
def export(tmp_path):
    def run(curve, *flags):
        plan = Plan(status="timeout" if curve is None else "success", trajectory=curve)
        save_plan(plan, tmp_path / "plan.json")
        return main(["export", str(tmp_path / "plan.json"), "-o", str(tmp_path / "a.csv"), *flags])

    return run


def read(folder):
    header = (folder / "a.csv").read_text().splitlines()[0]
    return header, np.loadtxt(folder / "a.csv", delimiter=",", skiprows=1)


@pytest.mark.parametrize("dimension", [2, 3])
@pytest.mark.parametrize("degree", [5, 7])
@pytest.mark.parametrize("pieces", [1, 4])
def test_the_polynomials_are_the_plan(export, tmp_path, pieces, degree, dimension):
    curve = random_curve(pieces, degree, dimension)
    assert export(curve, "--format", "crazyswarm", *["--height", "0.7"] * (dimension == 2)) == 0
    header, rows = read(tmp_path)
    assert header.startswith("duration,x^0,x^1,") and header.endswith(",yaw^7")
    assert rows.shape == (max(pieces, 2), 33)
    assert rows[:, 0].sum() == pytest.approx(curve.duration)
    assert not rows[:, 25:].any()
    for start, row in zip(rows[:, 0].cumsum() - rows[:, 0], rows, strict=True):
        local, axes = row[0] * np.linspace(0.001, 0.999, 9), row[1:25].reshape(3, 8)
        for order in range(3):
            values = np.transpose([Polynomial(axis).deriv(order)(local) for axis in axes])
            assert values[:, :dimension] == pytest.approx(curve(start + local, order), abs=1e-7)
        assert dimension == 3 or axes[2].tolist() == [0.7] + [0] * 7


@pytest.mark.parametrize("pieces", [31, 32])
def test_more_pieces_than_a_crazyflie_holds_give_a_warning(export, capsys, pieces):
    assert export(random_curve(pieces), "--format", "crazyswarm") == 0
    assert ("holds 31 pieces" in capsys.readouterr().err) == (pieces > 31)


@pytest.mark.parametrize(
    ("dimension", "columns"), [(2, "t,x,y,vx,vy,ax,ay"), (3, "t,x,y,z,vx,vy,vz,ax,ay,az")]
)
def test_samples_are_even_and_reach_the_end(export, tmp_path, dimension, columns):
    curve = random_curve(dimension=dimension)
    assert export(curve, "--rate", "8") == 0
    header, rows = read(tmp_path)
    times = rows[:, 0]
    assert header == columns
    assert times.tolist() == [i / 8 for i in range(len(rows))]
    assert times[-2] < curve.duration <= times[-1]
    assert rows[:, 1:] == pytest.approx(np.hstack([curve(times, k) for k in range(3)]))


@pytest.mark.parametrize(
    ("curve", "flags", "status", "word"),
    [
        (None, "", 1, "no plan"),
        (random_curve(), "--rate 0", 2, "rate"),
        (random_curve(), "--rate nan", 2, "rate"),
        (random_curve(), "--rate 1e9", 2, "rows"),
        (random_curve(), "--rate 5 --format crazyswarm", 2, "rate"),
        (random_curve(), "--height 1", 2, "3-D"),
        (random_curve(dimension=2), "--height inf", 2, "height"),
        (random_curve(degree=9), "--format crazyswarm", 2, "degree 9"),
    ],
)
def test_a_refusal_says_why_and_writes_nothing(
    export, tmp_path, capsys, curve, flags, status, word
):
    assert export(curve, *flags.split()) == status
    assert word in capsys.readouterr().err
    assert not (tmp_path / "a.csv").exists()


@pytest.mark.parametrize("form", ["samples", "crazyswarm"])
@pytest.mark.parametrize("is_team", [False, True])
@pytest.mark.parametrize(
    ("duration", "x", "word"),
    [(-1, 0, "duration"), (0, 0, "duration"), ("inf", 0, "duration"), (1, "nan", "control point")],
)
def test_a_damaged_plan_is_not_exported(tmp_path, capsys, duration, x, word, is_team, form):
    flight = {"segments": [{"duration": duration, "control_points": [[x, 0], [1, 1]]}]}
    plan = {"format": 2, "robots": {"a": flight}} if is_team else {"format": 1, **flight}
    (tmp_path / "plan.json").write_text(json.dumps({"status": "success", **plan}))
    flags = ["-o", str(tmp_path / "a.csv"), "--format", form, *["--robot", "a"] * is_team]
    assert main(["export", str(tmp_path / "plan.json"), *flags]) == 2
    assert word in capsys.readouterr().err
    assert not (tmp_path / "a.csv").exists()
