import pytest

from stl_admm_planner.cli.main import main

WORLD = """\
workspace: {min: [0, 0], max: [10, 10]}
obstacles: [{min: [4, 0], max: [5, 1.7]}]
regions: {Dock: {min: [8, 1], max: [9, 3]}, Hazard: {min: [4, 6], max: [5, 7]}}
start: [1, 2]
radius: 0.2
horizon: 30
limits: {velocity: 2}
"""
WHOLE = "t,x,y\n100,1,2\n104,5,2\n107.5,8.5,2\n"


@pytest.fixture
def check(tmp_path, capsys):
    def run(log, *flags, task="F[0,10] Dock & G !Hazard"):
        (tmp_path / "mission.yaml").write_text(f"{WORLD}task: {task!r}\n")
        (tmp_path / "log.csv").write_text(log)
        status = main(["check", str(tmp_path / "mission.yaml"), str(tmp_path / "log.csv"), *flags])
        return status, capsys.readouterr().err

    return run


def test_a_whole_flight(check):
    status, said = check(WHOLE)
    assert status == 0 and "met: robust by 0.5 m and 3 s" in said
    assert "no sample for 4 s" in said


def test_a_torn_log_is_an_unfinished_flight(check):
    status, said = check(WHOLE[:-4])
    assert status == 1 and "pending  F[0,10] Dock  (6.0 s left)" in said
    status, said = check(WHOLE[:-4], "--flight", "whole")
    assert status == 1 and "violated F[0,10] Dock" in said


def test_an_unfinished_flight_passes_only_once_nothing_can_undo_it(check):
    assert check(WHOLE, "--flight", "unfinished")[0] == 1
    assert check(WHOLE, "--flight", "unfinished", task="F Dock")[0] == 0


def test_a_body_collides_between_two_samples(check):
    assert check(WHOLE, "--radius", "0.29")[0] == 0
    status, said = check(WHOLE, "--radius", "0.5")
    assert status == 1 and "obstacles[0] at 2.6 s" in said


def test_what_moves_may_hit_the_robot_at_rest(tmp_path, capsys):
    cart = "{center: [8.5, 9], radius: 0.3, motion: [[10, 0, 0], [17, 0, -7]]}"
    file, log = tmp_path / "mission.yaml", tmp_path / "log.csv"
    file.write_text(WORLD.replace("obstacles: [", f"obstacles: [{cart}, ") + "task: F Dock\n")
    log.write_text(WHOLE)
    assert main(["check", str(file), str(log), "--flight", "unfinished"]) == 0
    assert main(["check", str(file), str(log)]) == 1
    assert "a moving obstacle at 16.5 s" in capsys.readouterr().err


def test_skip_moves_time_zero(check):
    assert check(WHOLE, task="F[0,6] Dock")[0] == 1
    assert check(WHOLE, "--skip", "2", task="F[0,6] Dock")[0] == 0


def test_the_task_must_be_met_by_the_horizon_though_the_log_may_go_on(check):
    assert check(WHOLE + "200,8.5,2\n", task="F Dock")[0] == 0
    status, said = check(WHOLE.replace("107.5", "140"), task="F Dock")
    assert status == 1 and "horizon" in said


@pytest.mark.parametrize(
    "flags", [("--radius", "-1"), ("--radius", "nan"), ("--skip", "8"), ("--topic", "/odom")]
)
def test_bad_flags(check, flags):
    assert check(WHOLE, *flags)[0] == 2


def test_an_exported_plan_passes(check, tmp_path):
    check(WHOLE)
    mission, plan, table = (str(tmp_path / name) for name in ("mission.yaml", "p.json", "p.csv"))
    assert main(["plan", mission, "-o", plan, "--robustness", "spatial"]) == 0
    assert main(["export", plan, "-o", table]) == 0
    assert main(["check", mission, table, "--radius", "0.19"]) == 0
    assert main(["check", mission, plan, "--radius", "0.19"]) == 2
