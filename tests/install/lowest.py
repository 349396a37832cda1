"""A run through each library. `installing.py` starts this where they have their lowest declared versions."""

import pytest
from environments import study_using
from pytest import approx
from systems import hubplan_command

import hubplan


@pytest.mark.parametrize("name", ["bgan", "business", "dtw", "evolutionary", "report"])
def test_a_plugin_runs_and_its_result_opens_again(name, tmp_path):
    code, printed = hubplan_command("run", study_using(name, tmp_path), "--out", tmp_path / "out")
    assert code == 0 and "failed" not in printed, printed
    assert hubplan.Result.load(tmp_path / "out").dispatch.flow.any()
    assert (tmp_path / "out/generator.npz").exists() == (name == "bgan")


def test_workers_and_dask_give_the_same_cost(tmp_path):
    from distributed import LocalCluster

    study = study_using("workers", tmp_path)
    with LocalCluster(n_workers=1, threads_per_worker=1, host="127.0.0.1", dashboard_address="127.0.0.1:0") as cluster:
        ways = ({}, {"workers": 2}, {"scheduler": cluster.scheduler_address})
        alone, *shared = (hubplan.run(study, validate=False, **way).solutions[0].metrics["cost"] for way in ways)
    assert shared == approx([alone, alone])
