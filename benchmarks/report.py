"""Writes the report from saved results, and refreshes the tables of the manual's page."""

import re
import shutil
from collections.abc import Iterator
from pathlib import Path
from statistics import median

from benchmarks import plots, store
from benchmarks.figures import Results, table
from benchmarks.measure import Row
from benchmarks.tables import TABLES
from benchmarks.targets import targets

_BLOCK = re.compile(r"<!-- (\w+) -->\n.*?<!-- end -->", re.DOTALL)


def write(folder: Path, docs: Path | None = None) -> str:
    """Write report.md and the pictures beside the results, and return the text."""
    folder.mkdir(parents=True, exist_ok=True)
    results, machines = store.load(folder)
    blocks = {"targets": targets(results)}
    blocks |= {
        name: make(results[part]) for name, (part, make) in TABLES.items() if part in results
    }
    blocks["machine"] = "\n".join([*(f"{machine}." for machine in machines), "", _loads(results)])
    pictures = list(plots.draw(results, folder))
    text = "\n\n".join(f"## {name}\n\n{block}" for name, block in blocks.items())
    links = "".join(f"\n![{picture.stem}]({picture.name})\n" for picture in pictures)
    (folder / "report.md").write_text(f"{text}\n{links}")
    if docs is not None:
        page = docs / "benchmarks.md"
        page.write_text(refreshed(page.read_text(), blocks))
        for picture in pictures:
            shutil.copy(picture, docs / "images")
    return text


def refreshed(page: str, blocks: dict[str, str]) -> str:
    """Replace each marked block of a page. One that was not measured stays as it is."""

    def block(found: re.Match[str]) -> str:
        name = found[1]
        return f"<!-- {name} -->\n{blocks[name]}\n<!-- end -->" if name in blocks else found[0]

    return _BLOCK.sub(block, page)


def _loads(results: Results) -> str:
    def loads(row: Row) -> Iterator[float]:
        for each in (row, *row.values()):
            if isinstance(each, dict) and "load" in each:
                yield each["load"]

    medians = (median(load for row in rows for load in loads(row)) for rows in results.values())
    return table(" | ".join(["Part", *results]), [["Load", *(f"{m:.1f}" for m in medians)]])
