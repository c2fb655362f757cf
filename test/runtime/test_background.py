"""Work on a thread, which its caller can stop, and a later caller can resume."""

import threading

import numpy as np
import pytest

from stl_admm_planner import GridMap, Scenario
from stl_admm_planner.maps import map_cover
from stl_admm_planner.maps.cover import cover_of
from stl_admm_planner.runtime import background
from stl_admm_planner.runtime.background import Workshop, watched

GIVE_UP = 600  # seconds after which a test has hung


resumable = Workshop().run


def carry_on(fraction):
    pass


def stop_once_begun(fraction):
    if fraction > 0:
        raise TimeoutError


def stopped_half_way(key, ending=lambda: "old"):
    """Returns the work's thread."""
    stopped, threads = threading.Event(), []

    def work(report):
        threads.append(threading.current_thread())
        report(0.5)
        stopped.wait(GIVE_UP)
        report(0.6)
        return ending()

    with pytest.raises(TimeoutError):
        resumable(key, work, stop_once_begun)
    stopped.set()
    return threads[0]


@pytest.fixture(autouse=True)
def patient(monkeypatch):
    monkeypatch.setattr(background, "_PATIENCE", GIVE_UP)


def test_a_fault_on_the_thread_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        watched(lambda _: 1 / 0, carry_on)


def test_stopped_work_is_resumed_once():
    stopped_half_way("key")
    assert resumable("key", lambda _: "new", carry_on) == "old"
    assert resumable("key", lambda _: "new", carry_on) == "new"


def test_resumed_work_that_fails_or_does_not_suit_is_done_again():
    stopped_half_way("key", lambda: 1 / 0)
    assert resumable("key", lambda _: "new", carry_on) == "new"
    stopped_half_way("key")
    assert resumable("key", lambda _: "new", carry_on, lambda result: result != "old") == "new"


def test_other_work_ends_what_is_paused():
    thread = stopped_half_way("key")
    assert resumable("other", lambda _: "new", carry_on) == "new"
    thread.join(GIVE_UP)
    assert not thread.is_alive()


def test_work_that_nobody_resumes_ends(monkeypatch):
    monkeypatch.setattr(background, "_PATIENCE", 0.0)
    stopped_half_way("key").join(GIVE_UP)
    assert resumable("key", lambda _: "new", carry_on) == "new"


def test_a_stopped_cover_is_carried_on_from_another_start(monkeypatch):
    survey, surveys, stopped = map_cover.survey_grid, [], threading.Event()

    def held_survey(*arguments):
        surveys.append(arguments)
        stopped.wait(GIVE_UP)
        return survey(*arguments)

    def stop_in_the_survey(fraction):
        if surveys:
            raise TimeoutError

    monkeypatch.setattr(map_cover, "survey_grid", held_survey)
    world = GridMap(blocked=np.zeros((20, 20), bool), resolution=0.25)
    cache = map_cover.CoverCache()
    with pytest.raises(TimeoutError):
        cover_of(
            Scenario(task="true", map=world, start=(1, 1)), cache=cache, check=stop_in_the_survey
        )
    stopped.set()
    assert cover_of(Scenario(task="true", map=world, start=(2, 2)), cache=cache).regions()
    assert len(surveys) == 1
