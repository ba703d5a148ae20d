"""Two runs never share a checkpoint."""

import os

import pytest

import ibmcpp

SMALL, LARGE = ibmcpp.read("tai5a"), ibmcpp.read("tai20a")


@pytest.mark.parametrize("check", [False, True])
@pytest.mark.parametrize("name", ["run", "alias"])
def test_a_second_run_is_refused_until_the_first_has_ended(check, name, tmp_path):
    (tmp_path / "alias").symlink_to("run")
    options = {"method": "assignment", "threads": 1, "check": check}

    def intrude(_):
        if (tmp_path / "run").exists():
            ibmcpp.solve(LARGE, checkpoint=tmp_path / name, time_limit=0, **options)

    with pytest.raises(ibmcpp.InputError, match=f"{name}: another run is using this checkpoint"):
        ibmcpp.solve(LARGE, checkpoint=tmp_path / "run", time_limit=5, progress=intrude, **options)
    assert ibmcpp.solve(LARGE, checkpoint=tmp_path / "run", time_limit=0).status == "limit"


def test_a_folder_or_a_pipe_is_no_checkpoint(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    for path in (tmp_path, tmp_path / "pipe"):
        with pytest.raises(ibmcpp.InputError, match="a regular file"):
            ibmcpp.solve(SMALL, checkpoint=path)
