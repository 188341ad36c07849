import os
import signal
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from types import SimpleNamespace

import dask
import distributed
import numpy as np
import pandas as pd
import pytest
from helpers import PAPER, issues_of

import wfopt

PREMIUMS = {"temp_premium": np.linspace(0, 0.5, 60)}
ONE_POINT = {"temp_premium": [0.1]}


@pytest.fixture(scope="module")
def serial(paper):
    return wfopt.sweep(paper, PREMIUMS)


@pytest.fixture
def ctrl_c():
    """A test run in the background inherits a deaf ear."""
    inherited = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, inherited)


@contextmanager
def local_client(**settings):
    addresses = {"host": "127.0.0.1", "dashboard_address": None, "worker_dashboard_address": "127.0.0.1:0"}
    with (
        distributed.LocalCluster(threads_per_worker=1, **addresses, **settings) as cluster,
        distributed.Client(cluster) as client,
    ):
        yield client


@pytest.fixture
def idle():
    """A cluster with no worker yet, so that no task finishes before the test wants it to."""
    with local_client(n_workers=0, processes=False, protocol="tcp://") as client:
        yield client


def executor_that_then(client, act):
    """The client's plain executor, which calls `act` after each submission."""
    executor = client.get_executor()

    def submit(work, batch):
        future = executor.submit(work, batch)
        act()
        return future

    return SimpleNamespace(submit=submit)


@pytest.mark.slow
def test_points_equal_single_solves(paper, serial):
    assert (serial.points.status == "optimal").all()
    for point in serial.points[::7].itertuples():
        alone = wfopt.solve(paper.override({"temp_premium": point.temp_premium}))
        assert point.cost == pytest.approx(alone.cost, rel=1e-8)
        assert point.temporary_share == pytest.approx(alone.plan.temporary.sum() / 16_800, abs=1e-5)


def test_break_even_premium(paper, serial):
    assert 0.385 < serial.break_even_premium < 0.39
    beyond_the_range = wfopt.sweep(paper, {"temp_premium": ["5%", "10%"]}).break_even_premium
    assert beyond_the_range == pytest.approx(serial.break_even_premium, abs=2e-4)
    assert wfopt.sweep(paper.override({"max_permanent": 0.9}), {"temp_premium": [0.2]}).break_even_premium is None


def test_infeasible_and_invalid_points_are_rows(paper):
    points = wfopt.sweep(
        paper.override({"max_temporary": 0.5}), {"max_permanent": [0.2, 1], "wage_growth": [0, 0.1]}
    ).points
    assert list(points.status) == ["infeasible", "invalid", "optimal", "invalid"]
    assert list(points.cost.notna()) == [False, False, True, False]


def test_a_company_wide_limit(paper):
    costs = wfopt.sweep(paper, {"limits.max_temporary_share": [0, 0.2, 1]}).points.cost
    assert list(costs) == pytest.approx([1_150_323.84, 1_128_602.08, 1_115_844.79])


@pytest.mark.slow
def test_processes_and_threads_give_the_same_points(paper, serial):
    pd.testing.assert_frame_equal(wfopt.sweep(paper, PREMIUMS, jobs=2).points, serial.points, check_exact=True)
    with ThreadPoolExecutor(3) as threads:
        pd.testing.assert_frame_equal(
            wfopt.sweep(paper, PREMIUMS, executor=threads).points, serial.points, check_exact=True
        )


@pytest.mark.slow
def test_a_dask_cluster(paper, serial):
    with local_client(n_workers=2) as client:
        points = wfopt.sweep(paper, PREMIUMS, executor=client.get_executor()).points
    pd.testing.assert_frame_equal(points, serial.points, check_exact=True)


@pytest.mark.slow
def test_a_rerun_is_not_hit_by_the_cancellation_of_the_run_before(paper, idle, ctrl_c):
    old_keys = []

    def interrupt():
        old_keys.extend(idle.futures)
        signal.raise_signal(signal.SIGINT)

    def cancel_late():
        # The scheduler confirms a cancellation by key, and that can arrive after the rerun has begun.
        idle.cancel([distributed.Future(key, idle) for key in old_keys])
        idle.cluster.scale(1)

    with pytest.raises(KeyboardInterrupt):
        wfopt.sweep(paper, ONE_POINT, executor=executor_that_then(idle, interrupt))
    assert old_keys
    rerun = wfopt.sweep(paper, ONE_POINT, executor=executor_that_then(idle, cancel_late))
    assert rerun.points.equals(wfopt.sweep(paper, ONE_POINT).points)


def test_a_cancelled_task_is_a_clear_error(paper, idle):
    def cancel():
        idle.cancel([distributed.Future(key, idle) for key in idle.futures])

    with pytest.raises(wfopt.SolverError, match=r"cancelled.*run again"):
        wfopt.sweep(paper, ONE_POINT, executor=executor_that_then(idle, cancel))


@pytest.mark.slow
def test_a_dead_worker_is_a_clear_error(paper):
    with dask.config.set({"distributed.scheduler.allowed-failures": 0}), local_client(n_workers=1) as client:
        deadly = SimpleNamespace(submit=lambda work, batch: client.get_executor().submit(os._exit, 1))
        with pytest.raises(wfopt.SolverError, match=r"worker died.*more memory"):
            wfopt.sweep(paper, ONE_POINT, executor=deadly)


@pytest.mark.slow
@pytest.mark.skipif(os.name != "posix", reason="sends a signal to a process group")
@pytest.mark.parametrize("jobs", [1, 2])
def test_ctrl_c_keeps_the_finished_points(tmp_path, ctrl_c, jobs):
    command = [sys.executable, "-m", "wfopt", "sweep", PAPER, "--vary", "temp_premium=0:0.5:10000"]
    command += ["--jobs", str(jobs), "--out", tmp_path / "points.csv"]
    with subprocess.Popen(
        command, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True, start_new_session=True
    ) as run:
        next(line for line in run.stderr if line.startswith("solving") and "(0 of" not in line)
        os.killpg(run.pid, signal.SIGINT)
        try:
            output, errors = run.communicate(timeout=60)
        finally:
            run.kill()
    assert run.returncode == 130
    assert "Interrupted" in output
    assert errors.splitlines()[-1].endswith(f"written, each in full: {tmp_path / 'points.csv'}")
    assert "Traceback" not in errors
    points = pd.read_csv(tmp_path / "points.csv")
    assert 0 < len(points) < 10_000
    assert (points.status == "optimal").all()


def test_ctrl_c_leaves_no_lock_of_the_executor_held(paper, ctrl_c):
    lock, futures = threading.Lock(), []

    def submit(work, batch):
        lock.acquire()
        futures.append(Future())
        if len(futures) == 2:
            signal.raise_signal(signal.SIGINT)
        lock.release()
        return futures[-1]

    with pytest.raises(KeyboardInterrupt):
        wfopt.sweep(paper, PREMIUMS, executor=SimpleNamespace(submit=submit))
    assert not lock.locked()
    assert [future.cancelled() for future in futures] == [True, True]
    assert signal.getsignal(signal.SIGINT) is signal.default_int_handler


def test_bad_sweeps(paper):
    [issue] = issues_of(wfopt.sweep, paper, {"temp_premum": [0.1]})
    assert (issue.code, issue.place.column) == ("unknown_key", "temp_premum") and "Did you mean 'temp_premium'" in str(
        issue
    )
    [issue] = issues_of(wfopt.sweep, paper, {"max_temporary_share": [0.1]})
    assert (issue.code, issue.place.column) == (
        "unknown_key",
        "max_temporary_share",
    ) and "limits.max_temporary_share" in str(issue)
    [issue] = issues_of(wfopt.sweep, paper, {"temp_premium": [20]})
    assert (issue.code, issue.place.column) == ("bad_option", "temp_premium") and "20%" in str(issue)
    [issue] = issues_of(wfopt.sweep, paper, {"wage_growth": [0.5]})
    assert (issue.code, issue.place.column) == ("no_valid_point", "vary")


@pytest.mark.parametrize("key", ["layoff_cost", "vacancy_cost@2", "attrition_spread"])
def test_a_key_with_no_part_in_a_steady_state_is_pointed_to_the_roadmap(paper, key):
    grid = wfopt.sweep(paper, {key: [0.1, 0.9], "temp_premium": [0.1, 0.3]})
    assert grid.points.groupby("temp_premium").cost.std().max() < 1e-2
    [issue] = set(grid.issues) - set(paper.issues)
    assert (issue.code, issue.severity, issue.place.column) == ("only_in_a_roadmap", "warning", key)
    assert "wfopt whatif" in issue.remedy


def test_only_values_that_change_nothing_are_warned_of(paper):
    def issues(values):
        return set(wfopt.sweep(paper, {"max_hires": values}).issues) - set(paper.issues)

    [issue] = issues([1e6, 2e6])
    assert (issue.code, issue.severity, issue.place.column) == ("no_effect", "warning", "max_hires")
    assert issues([100, 1e6]) == issues([1e6]) == set()


def test_progress_counts_the_points_and_never_falls(paper):
    heard = []
    wfopt.sweep(paper, PREMIUMS, progress=lambda done, total, text: heard.append((done, total)))
    assert heard == [(0, 60), (25, 60), (50, 60), (60, 60), (60, 60)]


@pytest.mark.parametrize(("stage", "points"), [("solving", 25), ("looking for the break-even premium", 60)])
def test_ctrl_c_at_any_stage_keeps_the_finished_points(paper, serial, stage, points):
    def interrupt(done, total, text):
        if done and text == stage:
            raise KeyboardInterrupt

    grid = wfopt.sweep(paper, PREMIUMS, progress=interrupt)
    assert (grid.interrupted, grid.break_even_premium) == (True, None)
    assert grid.points.equals(serial.points[:points])
