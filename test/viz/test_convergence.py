import html
import re
import subprocess

import pytest
from PIL import Image
from test_page import CHROMIUM, FLAGS

from stl_admm_planner.cli.main import main

USER = """<script>
const seen = [];
for (const step of [0, 1, 1e6]) {
  byId("iteration").value = step;
  draw();
  seen.push(byId("residuals").textContent, canvas.toDataURL().length);
}
document.body.dataset.seen = seen.join("|");
</script>"""


def run(examples, *flags):
    return main(["plan", str(examples / "stlcg.yaml"), *map(str, flags)])


def test_the_command_plots_the_iterations(examples, tmp_path):
    flags = "--init", "line", "--primal-tolerance", 0.01, "--max-iterations", 200
    assert run(examples, *flags, "--plot-admm", tmp_path / "admm.png") == 0
    with Image.open(tmp_path / "admm.png") as picture:
        assert picture.width > 1000


def test_the_plot_needs_a_line(examples, tmp_path, capsys):
    assert run(examples, "--plot-admm", tmp_path / "admm.png") == 2
    assert "needs --init line" in capsys.readouterr().err


@pytest.mark.skipif(not CHROMIUM, reason="needs chromium")
def test_the_page_replays_the_iterations(examples, tmp_path):
    page = tmp_path / "plan.html"
    assert run(examples, "--init", "line", "--plot", page) == 0
    page.write_text(page.read_text("utf-8").replace("</body>", USER + "</body>"), "utf-8")
    command = [CHROMIUM, *FLAGS, f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    shown = subprocess.run(command, capture_output=True, timeout=120, check=True).stdout.decode()
    seen = html.unescape(re.search('data-seen="(.*?)"', shown)[1]).split("|")
    assert seen[0] == "iteration 0: the straight line"
    assert seen[2].startswith("iteration 10: primal ")
    assert seen[4] == "the polished plan"
    assert len(set(seen[1::2])) == 3
