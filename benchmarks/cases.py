"""The scenarios that are measured."""

import random
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import product
from pathlib import Path
from typing import TypeVar

from stl_admm_planner.geometry.shapes import Box, Shape
from stl_admm_planner.io.scenario_file import load_scenario
from stl_admm_planner.scenario import Limits, Robustness, Scenario

Item = TypeVar("Item")

ROOT = Path(__file__).resolve().parent.parent
FIVE = ("stlcg", "puzzle", "rover", "either-or", "deliver")
NESTED = ("rover-response", "deliver-recharge")
MODES: tuple[Robustness, ...] = ("none", "spatial", "temporal")
SEEDS = range(5)

_LIMITS = Limits(velocity=(3, 3), acceleration=(6, 6))


@dataclass(frozen=True)
class Scope:
    """How much to measure. `data` is the folder of the real maps."""

    quick: bool = False
    data: Path | None = None

    def some(self, items: Sequence[Item], few: int = 1) -> Sequence[Item]:
        return items[:few] if self.quick else items


def example(name: str, mode: Robustness = "none") -> Scenario:
    return replace(load_scenario(ROOT / "examples" / f"{name}.yaml"), robustness=mode)


def keys_and_doors(count: int, seed: int) -> Scenario:
    """A hall with every key in it, and then a corridor of doors: the keys have any order."""
    regions: dict[str, Shape] = {"Goal": Box((count + 13, 5.5), (count + 14, 6.5))}
    for i, key in enumerate(_scattered(count, seed)):
        regions |= {f"K{i}": key, f"D{i}": Box((12.5 + i, 5), (12.8 + i, 7))}
    return Scenario(
        name=f"keys-{count}-{seed}",
        free=[Box((0, 0), (12, 12)), Box((11, 5), (count + 14.5, 7))],
        regions=regions,
        start=(0.2, 0.2),
        limits=_LIMITS,
        task=" & ".join([*(f"(!D{i} U K{i})" for i in range(count)), "F Goal"]),
    )


def any_order(count: int, seed: int) -> Scenario:
    """Targets in a room with four pillars."""
    return Scenario(
        name=f"targets-{count}-{seed}",
        workspace=Box((0, 0), (12, 12)),
        obstacles=[Box((x - 0.4, y - 1), (x + 0.4, y + 1)) for x, y in product((4, 8), repeat=2)],
        regions={f"T{i}": target for i, target in enumerate(_scattered(count, seed))},
        start=(0.2, 0.2),
        limits=_LIMITS,
        task=" & ".join(f"F T{i}" for i in range(count)),
    )


def _scattered(count: int, seed: int) -> list[Box]:
    spots = random.Random(seed).sample(list(product(range(1, 12, 2), repeat=2)), count)
    return [Box((x - 0.4, y - 0.4), (x + 0.4, y + 0.4)) for x, y in spots]
