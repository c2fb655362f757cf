"""Every command writes its files whole or not at all."""

import resource

import pytest

from stl_admm_planner.cli.main import main


@pytest.mark.parametrize(
    "command",
    [
        "plan SCENARIO -o other.json",
        "plan SCENARIO --plot plan.png",
        "plan SCENARIO --plot plan.html",
        "decompose SCENARIO -o cover.json",
        "decompose SCENARIO --plot cover.png",
        "export plan.json -o samples.csv",
        "export plan.json -o pieces.csv --format crazyswarm",
        "demo maze --size 4 --prepare --out .",
    ],
)
def test_a_write_that_fails_leaves_the_old_file(command, examples, tmp_path, monkeypatch, capsys):
    def contents():
        return {path.name: path.read_bytes() for path in tmp_path.iterdir()}

    monkeypatch.chdir(tmp_path)
    scenario = str(examples / "stlcg.yaml")
    words = [scenario if word == "SCENARIO" else word for word in command.split()]
    assert main(["plan", scenario, "-o", "plan.json"]) == main(words) == 0
    before, limits = contents(), resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (50, limits[1]))  # bytes; as if the disk filled up
    try:
        status = main(words)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert status == 2 and "cannot be written" in capsys.readouterr().err
    assert contents() == before
