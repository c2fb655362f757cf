"""The generated cave and the real maps: covering them, and planning once they are covered."""

import tempfile
from collections.abc import Iterator
from pathlib import Path

import yaml

from benchmarks.cases import Scope
from benchmarks.measure import Row, afresh, planned
from stl_admm_planner import Options, Scenario, decompose, save_cover
from stl_admm_planner.generators.cave import cave_scenario
from stl_admm_planner.io.scenario_file import scenario_from_mapping

SAVED = "cave-subt, saved cover"

_PATIENT = Options(time_limit=600.0)


def maps(scope: Scope) -> Iterator[Row]:
    yield afresh(_covered_and_planned, cave_scenario(0))
    if scope.data is None:
        return
    for name in scope.some(("warehouse", "willow", "cave-subt")):
        yield afresh(_from_file, name, scope.data)
    if not scope.quick:
        with tempfile.TemporaryDirectory() as folder:
            cover = Path(folder) / "cover.json"
            afresh(_save_cover, "cave-subt", scope.data, cover)
            yield {**afresh(_from_cover, "cave-subt", cover), "name": SAVED}


def _covered_and_planned(scenario: Scenario) -> Row:
    """The map object keeps its cover, so only the first plan pays for it."""
    first = planned(scenario, 1, _PATIENT)
    return {**planned(scenario, 5, _PATIENT), "first": first}


def real_mission(name: str, data: Path) -> Scenario:
    return scenario_from_mapping(_mission(name), data)


def _from_file(name: str, data: Path) -> Row:
    return _covered_and_planned(real_mission(name, data))


def _save_cover(name: str, data: Path, cover: Path) -> Row:
    regions = decompose(real_mission(name, data))
    save_cover(regions, cover)
    return {"regions": len(regions.regions)}


def _from_cover(name: str, cover: Path) -> Row:
    mission = {**_mission(name), "map": {"file": cover.name}}
    del mission["workspace"]  # the cover has it already
    return _covered_and_planned(scenario_from_mapping(mission, cover.parent))


def _mission(name: str) -> Row:
    return yaml.safe_load((Path(__file__).parent / "maps" / f"{name}.yaml").read_text())
