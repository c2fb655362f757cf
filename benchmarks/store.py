"""Each part's results, as one JSON file, so that a part can be measured again alone."""

import json
import os
import platform
import re
from collections.abc import Iterable
from importlib import metadata
from pathlib import Path

from benchmarks.measure import Row
from stl_admm_planner.io.files import write_file

_PACKAGES = ("numpy", "numba", "scipy", "drake", "ortools")


def save(folder: Path, part: str, rows: Iterable[Row]) -> None:
    """Write after every row, so that an interrupted part keeps what it has."""
    folder.mkdir(parents=True, exist_ok=True)
    kept: list[Row] = []
    document = {"machine": _machine(), "rows": kept}
    for row in rows:
        kept.append(row)
        write_file(folder / f"{part}.json", json.dumps(document).encode())


def load(folder: Path) -> tuple[dict[str, list[Row]], list[str]]:
    """The rows of each saved part, and the machines that they were measured on."""
    documents = {path.stem: json.loads(path.read_text()) for path in sorted(folder.glob("*.json"))}
    machines = sorted({document["machine"] for document in documents.values()})
    return {part: document["rows"] for part, document in documents.items()}, machines


def _machine() -> str:
    model = re.search(r"model name\s*: (.*)", Path("/proc/cpuinfo").read_text())
    versions = [f"{n} {each.version}" for n in _PACKAGES for each in metadata.distributions(name=n)]
    processor = f"{os.cpu_count()} cores of {model[1] if model else platform.machine()}"
    return ", ".join([processor, f"Python {platform.python_version()}", *dict.fromkeys(versions)])
