import html
import json
import math
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from stl_admm_planner import Box, Ellipsoid, GridMap, MeshMap, Plan, Scenario, Trajectory, Visit
from stl_admm_planner.viz.plot import save_plot

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser")
NAME = "</script><b>$data<!--"
FLAGS = [
    *("--headless", "--disable-gpu", "--disable-quic", "--no-first-run", "--disable-sync"),
    *("--disable-background-networking", "--disable-component-update"),
    *["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0),
    *("--window-size=1100,700", "--virtual-time-budget=20000", "--dump-dom"),
]
# Uses the page through its controls, and leaves what it saw in an attribute.
USER = """<script>
const seen = { errors: [], labels: [], places: {} };
const { fillText } = CanvasRenderingContext2D.prototype;
CanvasRenderingContext2D.prototype.fillText = function (text, ...place) {
  seen.labels.push(text);
  seen.places[text] = place;
  fillText.call(this, text, ...place);
};
addEventListener("error", (event) => seen.errors.push(event.message));
addEventListener("load", async () => {
  const one = (query) => document.querySelector(query);
  const texts = (query) => [...document.querySelectorAll(query)].map((each) => each.textContent);
  const view = one("canvas");
  const settle = () => new Promise((done) => setTimeout(done, 300));
  const changes = async (target, ...events) => {
    const before = view.toDataURL();
    for (const event of events) target.dispatchEvent(event);
    await settle();
    return view.toDataURL() !== before;
  };
  const pointer = (type, clientX) => new PointerEvent(type, { clientX, bubbles: true });
  await settle();
  const pixels = view.getContext("2d").getImageData(0, 0, view.width, view.height).data;
  const isWall = (red, i) => i % 4 === 0 && red < 175 && pixels[i + 2] > 90 && pixels[i + 3] > 0;
  seen.walls = pixels.filter(isWall).length / (view.width * view.height);
  const isPlane = (red, i) => i % 4 === 0 && red > pixels[i + 1] + 15 && pixels[i + 2] > red + 30;
  seen.planes = pixels.filter(isPlane).length;
  one("#time").value = 9;
  seen.slid = await changes(one("#time"), new Event("input"));
  [seen.clock, seen.inside] = [one("#clock").textContent, texts(".inside .name")];
  seen.placed = { ...seen.places };
  seen.dragged = await changes(
    view, pointer("pointerdown", 0), pointer("pointermove", 90), pointer("pointerup", 90));
  seen.zoomed = await changes(view, new WheelEvent("wheel", { deltaY: -200 }));
  await changes(one("#play"), new MouseEvent("click"));
  seen.played = one("#time").valueAsNumber > 9;
  [seen.title, seen.names, seen.bold] = [texts("h1")[0], texts("#regions .name"), texts("b")];
  seen.end = Number(one("#time").max);
  seen.robots = texts(".robot strong");
  seen.requests = performance.getEntriesByType("resource").map((entry) => entry.name);
  document.body.dataset.seen = JSON.stringify(seen);
});
</script>"""
WORLDS = {
    2: GridMap(blocked=np.tri(10, k=-3, dtype=bool), resolution=1.0),
    3: MeshMap(vertices=10 * np.eye(3), faces=np.array([[0, 1, 2]])),
}


def write_page(path, dimension, planned=True):
    ones = np.ones(dimension)
    regions = {NAME: Box(7 * ones, 9.5 * ones), "厨房": Ellipsoid(ones, 0.2)}
    scenario = Scenario(name=NAME, task="true", start=ones, regions=regions, map=WORLDS[dimension])
    curve = Trajectory([[0 * ones, 10 * ones]], [10])
    plan = Plan(status="success", trajectory=curve, visits=(Visit(NAME, 7, math.inf),))
    save_plot(scenario, plan if planned else Plan(status="timeout"), path, flown=curve)
    return path.read_text("utf-8")


def browse(folder, page):
    (folder / "used.html").write_text(page.replace("</head>", USER + "</head>"), "utf-8")
    command = [CHROMIUM, *FLAGS, f"--user-data-dir={folder / 'profile'}"]
    shown = subprocess.run(
        [*command, (folder / "used.html").as_uri()], capture_output=True, timeout=120, check=True
    )
    return json.loads(html.unescape(re.search('data-seen="(.*?)"', shown.stdout.decode())[1]))


def test_a_page_names_no_other_file_and_no_name_is_markup(tmp_path):
    page = write_page(tmp_path / "plan.html", 3)
    assert page.count("</script>") == 2
    assert "<b>" not in page and "<!--" not in page
    assert not re.search(r"\b(src|href)=|url\(|@import", page)


@pytest.mark.skipif(not CHROMIUM, reason="needs chromium")
@pytest.mark.parametrize("dimension", [2, 3])
def test_the_page_works_in_a_browser(tmp_path, dimension):
    seen = browse(tmp_path, write_page(tmp_path / "plan.html", dimension))
    assert seen["errors"] == seen["requests"] == seen["bold"] == []
    assert seen["title"].startswith(f"{NAME}: success")
    assert seen["names"] == [NAME, "厨房"]
    assert seen["walls"] > 0.02
    assert seen["clock"] == f"9.00 s at ({', '.join(['9.00'] * dimension)})"
    assert seen["inside"] == [NAME]
    assert seen["slid"] and seen["dragged"] and seen["zoomed"] and seen["played"]


@pytest.mark.skipif(not CHROMIUM, reason="needs chromium")
@pytest.mark.parametrize("dimension", [2, 3])
def test_inequalities_are_drawn_and_named(tmp_path, dimension):
    room, task = Box([0] * dimension, [10] * dimension), "G (x + 2*y <= 14 & abs(x - 3) <= 2)"
    scenario = Scenario(task=task, start=[2] * dimension, workspace=room)
    save_plot(scenario, Plan(status="timeout"), tmp_path / "map.html")
    seen = browse(tmp_path, (tmp_path / "map.html").read_text("utf-8"))
    assert seen["errors"] == []
    assert {"x + 2*y <= 14", "abs(x - 3) <= 2"} <= set(seen["labels"])
    assert seen["planes"] > 800


@pytest.mark.skipif(not CHROMIUM, reason="needs chromium")
def test_the_thin_walls_of_a_large_grid_show(tmp_path):
    blocked = np.zeros((3000, 3000), bool)
    blocked[:, 50::100] = True
    scenario = Scenario(task="true", start=(1, 1), map=GridMap(blocked=blocked, resolution=0.05))
    save_plot(scenario, Plan(status="timeout"), tmp_path / "map.html")
    assert browse(tmp_path, (tmp_path / "map.html").read_text("utf-8"))["walls"] > 0.02


@pytest.mark.skipif(not CHROMIUM, reason="needs chromium")
def test_without_a_plan_the_page_shows_the_map(tmp_path):
    seen = browse(tmp_path, write_page(tmp_path / "plan.html", 2, planned=False))
    assert seen["errors"] == []
    assert seen["title"] == f"{NAME}: timeout"
    assert seen["walls"] > 0.02
