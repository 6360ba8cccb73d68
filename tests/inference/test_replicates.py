import os
import time

import pytest

import degradlib as dl
from degradlib.inference.replicates import with_progress


def draws():
    def draw(rng):  # made in a function, so that workers receive it by value
        if (value := rng.random()) < 0.1:
            raise dl.FitError("too small")
        return value

    return draw


def test_results_are_the_same_for_any_number_of_workers():
    alone = dl.replicate(draws(), 50, rng=7)
    with dl.parallel(workers=2):
        shared = dl.replicate(draws(), 50, rng=7)
    assert shared == alone and alone.count == 50 and set(alone.failures.values()) == {"too small"}


def test_other_errors_are_not_swallowed():
    with pytest.raises(ZeroDivisionError):
        dl.replicate(lambda rng: 1 / 0, 3)


def test_a_progress_bar_can_be_asked_for(capsys):
    with dl.parallel(progress=True):
        dl.replicate(draws(), 5, rng=0, label="Counting")
    assert "Counting" in capsys.readouterr().err


def test_a_loop_inside_another_shows_no_bar_and_a_later_one_does(capsys):
    with dl.parallel(progress=True):
        for _ in with_progress(range(2), "Outer", 2):
            dl.replicate(draws(), 2, rng=0, label="Inner")
        dl.replicate(draws(), 2, rng=0, label="Later")
    shown = capsys.readouterr().err
    assert "Outer" in shown and "Inner" not in shown and "Later" in shown


def test_a_dask_cluster_gives_the_same_results_with_a_worker_killed_midway(tmp_path):
    distributed = pytest.importorskip("distributed")
    draw, parent = draws(), os.getpid()

    def task(rng):
        assert os.getpid() != parent
        time.sleep(0.02)
        (tmp_path / f"done-{os.getpid()}-{time.monotonic_ns()}").touch()
        if len(list(tmp_path.iterdir())) > 30:
            try:
                (tmp_path / "killed").touch(exist_ok=False)
                os._exit(1)
            except FileExistsError:
                pass
        return draw(rng)

    settings = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**settings) as cluster, dl.parallel(scheduler=cluster.scheduler_address):
        found = dl.replicate(task, 100, rng=7)
    assert (tmp_path / "killed").exists()
    assert found == dl.replicate(draw, 100, rng=7)
