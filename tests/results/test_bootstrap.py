"""The bootstrap against refits by hand, and on every kind of executor."""

import logging
import multiprocessing
import os
import pickle
import signal
import threading
import warnings
from concurrent.futures import Executor, Future, ProcessPoolExecutor, ThreadPoolExecutor, wait

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import maxstable_cy as ms
from maxstable_cy._base.threads import threads

COORDS = np.random.default_rng(0).uniform(0, 2, (6, 2))
Z = ms.BrownResnick(1.0, 1.0).simulate(COORDS, 60, rng=1)
RAIN = 20 + 5 * (Z**0.1 - 1) / 0.1
REPS = 8


@pytest.fixture(scope="module")
def res():
    return ms.MaxStable(RAIN, COORDS).fit("pairwise")


@pytest.fixture(scope="module")
def serial(res):
    return res.bootstrap(REPS, rng=2)


def rows_of(boot, values):
    """Which blocks of `values` each replicate holds."""

    def find(replicate):
        same = replicate.model.data.values.to_numpy()[:, None, 0] == values[:, 0]
        return same.argmax(axis=1)

    return boot.apply(find).dropna().astype(int)


def test_a_replicate_is_a_fresh_fit_of_resampled_blocks(serial):
    locations = serial.apply(lambda replicate: replicate.margins.params["loc"])
    for i, rows in rows_of(serial, RAIN).iterrows():
        assert 25 < rows.nunique() < 50
        by_hand = ms.MaxStable(RAIN[rows], COORDS).fit("pairwise")
        np.testing.assert_allclose(serial.params.loc[i], by_hand.params, rtol=1e-4)
        loc = stats.genextreme.fit(RAIN[rows, 0], -0.1, loc=20, scale=5)[1]
        assert locations.iloc[i, 0] == pytest.approx(loc, abs=0.01)


def test_partitions_are_resampled_with_their_blocks():
    z, labels = ms.Logistic(0.5).simulate(5, 40, rng=3, return_partitions=True)

    def fit(rows):
        model = ms.MaxStable(z[rows], None, "logistic", "frechet", partitions=labels[rows])
        return model.fit("stephenson-tawn")

    boot = fit(np.arange(40)).bootstrap(3, rng=4)
    for i, rows in rows_of(boot, z).iterrows():
        np.testing.assert_allclose(boot.params.loc[i], fit(rows).params, rtol=1e-4)


@given(st.floats(0.01, 0.99))
@settings(derandomize=True, deadline=None, max_examples=10)
def test_summaries_are_those_of_the_replicates(serial, alpha):
    values = serial.params.to_numpy()
    ends = np.quantile(values, [alpha / 2, 1 - alpha / 2], axis=0).T
    np.testing.assert_allclose(serial.conf_int(alpha), ends)
    np.testing.assert_allclose(serial.cov_params(), np.cov(values.T))
    np.testing.assert_allclose(serial.bse, values.std(axis=0, ddof=1))


def test_it_pickles_and_prints(serial):
    again = pickle.loads(pickle.dumps(serial))
    assert f"{REPS} replicates, 0 failed" in repr(again)
    pd.testing.assert_series_equal(
        again.apply(lambda r: r.params["range"]), serial.params["range"], check_names=False
    )


def test_the_spread_carries_the_error_of_the_margins():
    """Against the estimator's own spread over fresh data, which known margins would understate."""

    def fit(seed, margins):
        z = ms.Logistic(0.4).simulate(8, 60, rng=seed)
        return ms.MaxStable(z, family="logistic", margins=margins).fit()

    truth = np.std([fit(seed, "rank").params["theta"] for seed in range(100)])
    fits = [fit(seed, "rank") for seed in range(100, 105)]
    boots = np.mean([r.bootstrap(30, rng=i).bse["theta"] for i, r in enumerate(fits)])
    assert boots == pytest.approx(truth, rel=0.3)
    assert np.mean([r.bse["theta"] for r in fits]) == pytest.approx(truth, rel=0.3)
    assert np.mean([r.cov_params(known_margins=True).iloc[0, 0] ** 0.5 for r in fits]) < 0.6 * truth


def test_failed_replicates_are_counted_and_left_out():
    values = RAIN.copy()
    values[7:, 1] = np.nan  # some resamples leave too little at this site for a GEV
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)  # about that short record
        res = ms.MaxStable(values, COORDS).fit("pairwise")
    with pytest.warns(ConvergenceWarning, match=r"\d+ of 20 replicates failed") as caught:
        boot = res.bootstrap(20, rng=5)
    lost = boot.params.isna().all(axis=1)
    assert 0 < boot.failed == lost.sum() < 20
    assert caught[0].filename == __file__
    assert lost[lost].index.isin(boot.messages.index).all()
    np.testing.assert_allclose(boot.bse, boot.params[~lost].to_numpy().std(axis=0, ddof=1))
    assert boot.apply(lambda r: r.nobs).isna().equals(lost)


def test_replicates_on_a_boundary_count_as_estimates():
    z = -1 / np.log(np.arange(1, 31) / 31)
    z = np.column_stack([np.r_[z, 1e4], np.r_[z[::-1], 1e4]])  # one block holds all the dependence
    boot = ms.MaxStable(z, family="logistic", margins="frechet").fit().bootstrap(20, rng=6)
    assert boot.failed == 0
    assert 0 < boot.on_boundary == (boot.params["theta"] > 0.999).sum() < 20


def test_a_task_that_the_executor_loses_is_a_failure(res, serial):
    class Lossy(Executor):
        count = 0

        def submit(self, function, *args):
            future, self.count = Future(), self.count + 1
            if self.count == 3:
                future.set_exception(OSError("node lost"))
            else:
                future.set_result(function(*args))
            return future

    with pytest.warns(ConvergenceWarning, match="1 of 8 .*node lost"):
        boot = res.bootstrap(REPS, rng=2, executor=Lossy())
    assert boot.params.dropna().equals(serial.params.drop(index=2))


def test_progress_is_shown(res, capsys):
    res.bootstrap(2, rng=0, progress=True)
    assert "Bootstrap" in capsys.readouterr().err


@pytest.mark.parametrize(
    "bad",
    [{"reps": 0}, {"reps": 2.5}, {"rng": "a"}, {"executor": 4}, {"executor": ThreadPoolExecutor}],
)
def test_bad_arguments_are_named(res, bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        res.bootstrap(**{"reps": 2} | bad)


def test_processes_give_the_serial_numbers(res, serial):
    with ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool:
        assert res.bootstrap(REPS, rng=2, executor=pool).params.equals(serial.params)


def test_threads_give_the_serial_numbers_of_a_variational_fit():
    res = ms.MaxStable(RAIN[:, :4], COORDS[:4]).fit("vi", rng=0, workers=2)
    boot = res.bootstrap(2, rng=7)
    with ThreadPoolExecutor(2) as pool:
        assert res.bootstrap(2, rng=7, executor=pool).params.equals(boot.params)
    by_hand = ms.MaxStable(RAIN[rows_of(boot, RAIN).loc[0], :4], COORDS[:4]).fit("exact", rng=0)
    assert (abs(boot.params.loc[0] - by_hand.params) < 0.3 * by_hand.bse).all()


@pytest.fixture(scope="module")
def client():
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": "127.0.0.1:0"},  # its status routes need a port
        silence_logs=logging.CRITICAL,
    )
    with cluster, distributed.Client(cluster) as client:
        yield client


def test_dask_gives_the_serial_numbers_on_one_thread_a_task(client):
    def native_threads():
        import psutil

        import maxstable_cy  # noqa: F401  (BLAS starts its threads on import)

        return psutil.Process().num_threads() - threading.active_count()

    res = ms.MaxStable(RAIN[:, :3], COORDS[:3]).fit("exact", rng=0)
    serial = res.bootstrap(4, rng=2)
    client.run(lambda: os.environ.update(OMP_NUM_THREADS="4"))  # as on a larger machine
    before = client.run(native_threads)
    assert res.bootstrap(4, rng=2, executor=client).params.equals(serial.params)
    assert client.run(native_threads) == before
    if threads(2) == 2:  # the count does see a fit that takes every core
        client.submit(lambda model: model.fit(rng=0).converged, res.model).result()
        assert client.run(native_threads) != before


def test_dask_gives_the_serial_numbers_when_a_worker_dies(client, res, serial):
    from distributed import Event

    inner, futures, gate = client.get_executor(), [], Event()
    victim = min(client.run(os.getpid).values())

    def held(function, *args):
        Event(f"busy {os.getpid()}").set()
        Event(name).wait()
        return function(*args)

    class Killer(Executor):
        """Lets half of the tasks finish, and ends a worker that has begun one of the rest."""

        def submit(self, *task):
            if len(futures) == REPS // 2:
                assert not wait(futures, 120).not_done
            futures.append(inner.submit(*task if len(futures) < REPS // 2 else (held, *task)))
            if len(futures) == REPS:
                assert Event(f"busy {victim}").wait(120)
                os.kill(victim, signal.SIGKILL)
                gate.set()
            return futures[-1]

    name = gate.name
    assert res.bootstrap(REPS, rng=2, executor=Killer()).params.equals(serial.params)
    assert victim not in client.run(os.getpid).values()


@pytest.mark.parametrize(
    ("margins", "options"),
    [
        ("gev", {"method": "pairwise"}),
        ("rank", {"method": "vi", "tol": 1}),
        (ms.SpatialGEV("x"), {"method": "pairwise", "joint": True}),
    ],
    ids=["pairwise", "full", "joint"],
)
def test_a_saved_bootstrap_gives_what_the_original_did(tmp_path, margins, options):
    boot = ms.MaxStable(RAIN, COORDS, margins=margins).fit(rng=0, **options).bootstrap(2, rng=1)
    boot.save(tmp_path / "boot.json")
    again = ms.load(tmp_path / "boot.json")

    def answers(replicate):
        return [*replicate.return_level(5), replicate.llf, replicate.trace["objective"].iloc[-1]]

    assert repr(again) == repr(boot) and again.params.equals(boot.params)
    pd.testing.assert_frame_equal(again.apply(answers), boot.apply(answers), rtol=1e-12)


def test_a_saved_bootstrap_keeps_its_failures_and_doubts(tmp_path):
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        short = ms.MaxStable(RAIN[:11], COORDS)
        doubtful = short.fit("pairwise").bootstrap(4, rng=0)
        failed = short.fit("pairwise", maxiter=1).bootstrap(2, rng=0)
    assert failed.failed and len(doubtful.doubtful)
    for boot in (failed, doubtful):
        boot.save(tmp_path / "boot.json")
        again = ms.load(tmp_path / "boot.json")
        assert again.messages.equals(boot.messages) and again.doubtful.equals(boot.doubtful)
        assert again.params.equals(boot.params)
