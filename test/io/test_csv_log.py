import numpy as np
import pytest

from stl_admm_planner import InputError
from stl_admm_planner.io.csv_log import load_csv_log

PLAIN = "t,x,y\n0,1.5,2\n0.5,-2.5,12.25\n"


@pytest.fixture
def load(tmp_path):
    def read(text, encoding="utf-8"):
        (tmp_path / "log.csv").write_bytes(text.encode(encoding))
        return load_csv_log(tmp_path / "log.csv")

    return read


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        PLAIN,
        PLAIN.replace("\n", "\r\n\r\n"),
        PLAIN.replace(",", ";").replace(".", ","),
        PLAIN.replace(",", "\t"),
        "# " + PLAIN.replace(",", "  "),
        'Flight 7\n"Y (m)", "mode", "Time [ms]", "X_cm"\n2,"a, b",7000,150\n12.25,c,7500,-250\n',
        "stamp,pose.position.x,pose.position.y,z,vx\n9,1.5,2,1,0\n9,1.5,2,1,0\n9.5,-2.5,12.25,1,0",
        "t,x,y\n0,1.5,2\n0.1,nan,nan\n# lost\n0.2,,\nt,x,y\n0.5,-2.5,12.25\n",
    ],
)
def test_forms_of_one_flight(load, text, encoding):
    log = load(text, encoding)
    assert not log.is_torn
    assert log.track(2).control_points == pytest.approx(np.array([[[1.5, 2], [-2.5, 12.25]]]))
    assert log.track(2).duration == pytest.approx(0.5)


@pytest.mark.parametrize("padding", ["", "\0" * 9])
def test_a_torn_row_is_never_read(load, padding):
    row = "1.0,3.25,14.5e-3"
    for length in range(1, len(row) + 1):
        log = load(PLAIN + row[:length] + padding)
        assert log.is_torn and log.times.tolist() == [0, 0.5]


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "needs a header"),
        ("0,1,2\n1,2,3\n", "needs a header"),
        ("t,x,y\n", "two different times"),
        ("t,x,y\n0,1,2\n1,one,2\n", "line 3: x must be a number"),
        ("t,x,y\n0,1\n1,1,2\n", "line 2: has 2 cells"),
        ("t,x,y\n0,1,5,2,5\n", "line 2: has 5 cells"),
        ("t,x,y\n0,1,2\n2,1,2\n1,1,2\n", "runs back"),
        ("t,x [ft],y\n", "unit must be"),
        ("t,time,x,y\n", "rename one"),
        ("t,x,y\n1700000000000000,1,2\n", "give its unit"),
        ("t,x,y\n0,1,2\n1,1e300,2\n", "past 1e"),
    ],
)
def test_refusals_name_the_cause(load, text, cause):
    with pytest.raises(InputError, match=cause):
        load(text).track(2)


def test_the_clock_runs_before_the_first_position(load):
    assert load("t,x,y\n3,nan,nan\n5,1,2\n6,1,3\n").track(2).knot_times.tolist() == [0, 2, 3]


def test_a_flat_log_does_not_fit_a_3d_scenario(load):
    with pytest.raises(InputError, match="no column z"):
        load(PLAIN).track(3)
