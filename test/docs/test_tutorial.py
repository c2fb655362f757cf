"""The tutorial, step by step as it is printed. A comment is what its line must say."""

import re
import shlex
from pathlib import Path

import numpy as np
import pytest
import yaml
from PIL import Image

PAGE = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text()


def blocks(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.DOTALL)


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    """The reader's files. Nav2's map is not ours to ship, so racks on its frame stand in."""
    monkeypatch.chdir(tmp_path)
    for text in blocks("yaml"):
        Path(f"{yaml.safe_load(text)['name']}.yaml").write_text(text)
    pixels = np.full((500, 300), 254, np.uint8)
    pixels[280:460, 70:80] = pixels[280:460, 135:145] = pixels[280:460, 200:210] = 0
    Image.fromarray(pixels).save("warehouse.pgm")
    meta = {"image": "warehouse.pgm", "resolution": 0.1, "origin": [-15, -25, 0], "negate": 0}
    meta |= {"occupied_thresh": 0.65, "free_thresh": 0.1}
    Path("warehouse.yaml").write_text(yaml.safe_dump(meta))


@pytest.mark.parametrize("step", range(len(blocks("sh"))))
def test_the_commands_say_what_the_page_says(step, stl_admm):
    for line in blocks("sh")[step].splitlines():
        command, expected = line.split("# ")
        _, *words = shlex.split(command)
        if words[0] == "demo":
            pytest.importorskip("stl_admm_planner.action")
            pytest.importorskip("rotorpy")
        done = stl_admm(*words)
        assert done.returncode == 0 and expected in done.stdout + done.stderr
        assert all(Path(word).exists() for word in words if word.endswith((".png", ".json")))


def test_the_program_prints_what_it_says(capsys):
    (program,) = blocks("python")
    exec(program, {})
    assert capsys.readouterr().out.splitlines() == re.findall(r"  # (.*)", program)
