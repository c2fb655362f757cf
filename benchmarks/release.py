"""Today's planner beside an earlier commit's, in one run. The two take turns, case by case.

Run `python -m benchmarks.release [COMMIT] [--data FOLDER]` in a clone that has the commit.
"""

import argparse
import contextlib
import json
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from io import BytesIO
from itertools import product
from pathlib import Path
from statistics import geometric_mean

from benchmarks.cases import FIVE, MODES, ROOT
from benchmarks.measure import Row

_TURNS, _CAVE_TURNS = 15, 5
# It uses only what every release has. Each line in is a file and a mode, and each line out a plan.
_WORKER = """
import json, re, sys, time
from stl_admm_planner import Options, load_scenario, plan
for line in sys.stdin:
    file, mode = json.loads(line)
    loading, cpu = time.perf_counter(), time.process_time()
    scenario, began = load_scenario(file), time.perf_counter()
    found = plan(scenario, Options(time_limit=600), robustness=mode)
    ended, cpu = time.perf_counter(), time.process_time() - cpu
    with open("/proc/self/status") as status:  # getrusage would count the parent's peak too
        peak = int(re.search(r"VmHWM:\\s*(\\d+)", status.read())[1]) * 1024
    row = {"wall": ended - began, "whole": ended - loading, "cost": found.cost, "mb": peak / 1e6}
    row |= {"cpu": cpu, "spatial": found.spatial_robustness, "temporal": found.temporal_robustness}
    del scenario, found
    print(json.dumps(row), flush=True)
"""

Planner = Callable[[Path, str], Row]


@contextlib.contextmanager
def planner_in(folder: Path) -> Iterator[Planner]:
    pipe = subprocess.PIPE
    with subprocess.Popen(
        [sys.executable, "-c", _WORKER], cwd=folder, stdin=pipe, stdout=pipe
    ) as w:

        def planned(file: Path, mode: str) -> Row:
            assert w.stdin is not None and w.stdout is not None
            w.stdin.write(json.dumps([str(file), mode]).encode() + b"\n")
            w.stdin.flush()
            return dict(json.loads(w.stdout.readline()))

        yield planned


def examples(earlier: Path) -> Iterator[str]:
    yield "| Task | Robustness | Then, ms | Now, ms | Speed-up | Cost, or robustness, now to then |"
    yield "|---" * 6 + "|"
    gains = []
    with planner_in(earlier) as old, planner_in(ROOT) as new:
        for name, mode in product((*FIVE, "rover-response"), MODES):
            file = ROOT / "examples" / f"{name}.yaml"
            turns = [(old(file, mode), new(file, mode)) for _ in range(_TURNS)]
            then, now = (min(r, key=lambda row: row["wall"]) for r in zip(*turns, strict=True))
            gains.append(then["wall"] / now["wall"])
            key = "cost" if mode == "none" else mode
            times = f"{1e3 * then['wall']:.1f} | {1e3 * now['wall']:.1f} | {gains[-1]:.2f}"
            yield f"| {name} | {mode} | {times} | {now[key] / then[key]:.3f} |"
    yield f"| Geometric mean | | | | {geometric_mean(gains):.2f} | |"


def cave(earlier: Path, data: Path, folder: Path) -> str:
    """Each turn is a new process, once the kernels are in the cache."""
    text = (ROOT / "benchmarks" / "maps" / "cave-subt.yaml").read_text()
    file = folder / "cave.yaml"
    file.write_text(text.replace("file: cave/", f"file: {data.resolve()}/cave/"))

    def afresh(tree: Path) -> Row:
        with planner_in(tree) as planned:
            planned(ROOT / "examples" / "stlcg.yaml", "none")
            return planned(file, "none")

    turns = [(afresh(earlier), afresh(ROOT)) for _ in range(1 + _CAVE_TURNS)][1:]
    then, now = (min(r, key=lambda row: row["whole"]) for r in zip(*turns, strict=True))
    return (
        f"The SubT cave, from its file to a plan: {then['whole']:.2f} s and {then['mb']:.0f} MB "
        f"then, and {now['whole']:.2f} s and {now['mb']:.0f} MB now. That is "
        f"{then['whole'] / now['whole']:.2f} times as fast, at {now['cost'] / then['cost']:.3f} "
        f"of the cost. The CPU time was {then['cpu']:.2f} s, and is {now['cpu']:.2f} s."
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commit", nargs="?", default="a935004")
    parser.add_argument("--data", type=Path, help="the folder of the real maps")
    arguments = parser.parse_args()
    command = ["git", "archive", arguments.commit, "stl_admm_planner"]
    archive = subprocess.run(command, cwd=ROOT, check=True, stdout=subprocess.PIPE).stdout
    with tempfile.TemporaryDirectory() as name, tarfile.open(fileobj=BytesIO(archive)) as tar:
        tar.extractall(name, filter="data")
        for line in examples(Path(name)):
            print(line, flush=True)
        if arguments.data is not None:
            print(f"\n{cave(Path(name), arguments.data, Path(name))}")


if __name__ == "__main__":
    main()
