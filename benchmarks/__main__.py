"""Measure the planner and its peers, and write tables and plots."""

import argparse
import sys
from collections.abc import Callable, Iterator, Sequence
from importlib.util import find_spec
from pathlib import Path

from benchmarks import (
    ablation,
    continuing,
    mixed,
    ours,
    overrun,
    peers,
    real_maps,
    real_size,
    report,
    store,
    team_peer,
    teams,
    tours,
)
from benchmarks.cases import ROOT, Scope
from benchmarks.measure import Row
from stl_admm_planner import InputError
from stl_admm_planner.planning.warmup import warm_up

Part = Callable[[Scope], Iterator[Row]]

PEERS: dict[str, Part] = {
    "gcs": peers.against_gcs,
    "milp": peers.against_milp,
    "team_milp": team_peer.against_team_milp,
    "tours": tours.tours,
}
_NEEDS = {"gcs": "pydrake", "tours": "ortools"}
OURS: dict[str, Part] = {
    "examples": ours.examples,
    "mazes": ours.mazes,
    "segments": ours.segments,
    "orders": ours.orders,
    "missions": ours.missions,
    "mixed": mixed.mixed,
    "ten_robots": teams.ten_robots,
    "random_teams": teams.random_teams,
    "team_sizes": teams.team_sizes,
    "continuing": continuing.continuing,
    "size": real_size.real_size,
    "bounds": ours.bounds,
    "maps": real_maps.maps,
    "ablation": ablation.ablation,
    "overrun": overrun.overrun,
    "startup": ours.startup,
}
PARTS = PEERS | OURS
_CHOICES = {"all": [*PARTS], "ours": [*OURS], "report": [], **{name: [name] for name in PARTS}}


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser(prog="python -m benchmarks", description=__doc__)
    parser.add_argument("--data", type=Path, metavar="FOLDER", help="the real maps")
    parser.add_argument(
        "--only", type=_parts, default="all", metavar="PARTS",
        help=f"separated by commas: {', '.join(_CHOICES)}",
    )  # fmt: skip
    parser.add_argument("--out", type=Path, metavar="DIR", help="default: out/benchmarks")
    exclusive = parser.add_mutually_exclusive_group()
    exclusive.add_argument("--quick", action="store_true", help="a few cases of each part")
    exclusive.add_argument("--docs", action="store_true", help="update docs/benchmarks.md too")
    request = parser.parse_args(arguments)
    if request.data is not None and not request.data.is_dir():
        parser.error(f"--data: {request.data} is not a folder")
    # A quick run must not replace the results of a long one.
    out = request.out or Path("out", "benchmarks-quick" if request.quick else "benchmarks")

    for name in request.only:
        if name in _NEEDS and find_spec(_NEEDS[name]) is None:
            print(f"Skipping {name}: install the `bench` extra.", file=sys.stderr)
            continue
        print(f"Measuring {name}", file=sys.stderr)
        warm_up()
        try:
            store.save(out, name, PARTS[name](Scope(request.quick, request.data)))
        except InputError as error:
            parser.error(f"{name}: {error}")
    print(report.write(out, ROOT / "docs" if request.docs else None))
    return 0


def _parts(text: str) -> list[str]:
    if unknown := [name for name in text.split(",") if name not in _CHOICES]:
        raise argparse.ArgumentTypeError(f"no part {unknown[0]!r}; use {', '.join(_CHOICES)}")
    return list(dict.fromkeys(part for name in text.split(",") for part in _CHOICES[name]))


if __name__ == "__main__":
    sys.exit(main())
