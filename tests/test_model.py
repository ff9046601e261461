"""What a model accepts, what its results hold, and Ctrl-C."""

import os
import pickle
import signal
import subprocess
import sys
import warnings

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from statsmodels.iolib.summary import Summary
from statsmodels.tools.sm_exceptions import ConvergenceWarning
from support import simulated

import maxstable_cy as ms

Z, COORDS = simulated(ms.BrownResnick(0.5, 1), 9, 25, 0, gaps=0.1)
MODEL = ms.MaxStable(Z, COORDS, margins="frechet")


@pytest.fixture(scope="module")
def res():
    return MODEL.fit(rng=0)


def test_loglike_takes_a_mapping_or_a_sequence_and_sums_the_density():
    expected = ms.BrownResnick(0.5, 1).logpdf(Z, COORDS, rng=0, effort=0.3).sum()
    value = MODEL.loglike({"smooth": 1, "range": 0.5}, rng=0)
    assert value == MODEL.loglike([0.5, 1], rng=0)
    assert value == pytest.approx(expected, abs=0.25)


def test_params_hold_the_estimates_and_family_holds_all():
    found = ms.MaxStable(Z, COORDS, ms.BrownResnick(smooth=1.2), "frechet").fit("pairwise")
    assert list(found.params.index) == ["range"]
    assert found.family == ms.BrownResnick(found.params["range"], 1.2)
    assert found.bound is None
    assert not hasattr(found, "aic")


def test_intervals_are_symmetric_on_the_unconstrained_scale(res):
    (low, high), (rough, smooth) = res.conf_int(0.01).to_numpy()
    assert np.log(high / low) == pytest.approx(
        2 * 2.5758 * res.bse["range"] / res.params["range"], 1e-4
    )
    assert low * high == pytest.approx(res.params["range"] ** 2)
    assert 0 < rough < res.params["smooth"] < smooth < 2


def test_the_summary_shows_both_errors_and_the_caveat(res):
    summary = res.summary()
    assert isinstance(summary, Summary)
    for text in ("std err", "MC error", "take the data as unit Frechet", f"{res.llf:.2f}"):
        assert text in str(summary)
    assert (res.mc_error <= 0.12 * res.bse).all()


def test_concurrence_is_near_the_share_of_true_partitions():
    family = ms.BrownResnick(0.5, 1)
    z, labels = family.simulate(COORDS[:5], 400, rng=1, return_partitions=True)
    found = ms.MaxStable(z, COORDS[:5], margins="frechet").fit("pairwise").concurrence(20)
    truth = (labels[:, :, None] == labels[:, None]).mean(axis=0)
    assert found.to_numpy() == pytest.approx(truth, abs=4 * 0.5 / np.sqrt(400))


def test_partitions_mark_the_gaps(res):
    labels = res.sample_partitions(3, rng=0)
    assert labels.shape == (3, 25, 9)
    assert ((labels < 0) == np.isnan(Z)).all()


def test_an_empty_block_changes_no_estimate():
    padded = ms.MaxStable(np.vstack([Z, np.full(9, np.nan)]), COORDS, margins="frechet")
    expected = MODEL.fit("pairwise")
    assert padded.fit("pairwise").params.to_numpy() == pytest.approx(expected.params)
    assert padded.fit(rng=0).converged


def test_models_and_results_pickle():
    fresh = MODEL.fit(rng=1)
    copy = pickle.loads(pickle.dumps(fresh))
    assert copy.bse.equals(fresh.bse)
    assert copy.model.fit(rng=1).params.equals(fresh.params)


def test_the_callback_sees_every_iteration_and_can_stop():
    seen = []

    def callback(params):
        seen.append(params)
        if len(seen) == 5:
            raise StopIteration

    with pytest.warns(ConvergenceWarning, match="callback"):
        stopped = MODEL.fit(rng=0, callback=callback)
    assert (pd.DataFrame(seen).to_numpy() == stopped.trace[["range", "smooth"]].to_numpy()).all()
    assert stopped.bse.isna().all()


def test_the_bar_shows_only_when_asked_off_a_terminal(capsys):
    MODEL.fit("pairwise")
    assert capsys.readouterr().err == ""
    MODEL.fit("pairwise", progress=True)
    assert "Fitting" in capsys.readouterr().err


INTERRUPTED = """
import signal, numpy as np, maxstable_cy as ms
signal.signal(signal.SIGINT, signal.default_int_handler)
coords = np.random.default_rng(0).random((12, 2))
model = ms.MaxStable(ms.BrownResnick(1, 1).simulate(coords, 20, rng=0), coords, margins="frechet")
try:
    model.fit(tol=0, maxiter=10**8, rng=0, callback=lambda params: print(flush=True))
except KeyboardInterrupt:
    res = model.interrupted
    print(len(res.trace) > 0, res.converged, model.fit(start_params=res.params, rng=0).converged)
"""


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_ctrl_c_keeps_the_progress():
    with subprocess.Popen([sys.executable, "-c", INTERRUPTED], stdout=subprocess.PIPE) as child:
        child.stdout.readline()
        child.send_signal(signal.SIGINT)
        assert child.communicate(timeout=120)[0].split() == [b"True", b"False", b"True"]


def spread(sites):
    rng = np.random.default_rng(0)
    return ms.MaxStable(rng.random((5, sites)), rng.random((sites, 2)), margins="rank")


TWINS = pd.DataFrame([[0, 0], [1, 1], [0, 0]], list("abc"), ["x", "y"])


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: ms.MaxStable(Z), "needs the sites' coordinates"),
        (lambda: ms.MaxStable(Z.T, COORDS), "rows|transpose"),
        (lambda: ms.MaxStable(Z, COORDS, "brown"), "family must be one of"),
        (lambda: ms.MaxStable(Z[:, :3], TWINS), "'a' and 'c' are at the same place"),
        (lambda: ms.MaxStable(Z, COORDS, ms.BrownResnick(1, 1)).fit(), "nothing left to estimate"),
        (lambda: ms.MaxStable(Z, COORDS, ms.BrownResnick(smooth=2)).fit(), "smooth = 2"),
        (lambda: ms.MaxStable(Z, COORDS, "smith").fit("vi"), "no full likelihood.*pairwise"),
        (lambda: MODEL.fit("mle"), "method must be one of"),
        (lambda: MODEL.fit("stephenson-tawn"), "give partitions"),
        (lambda: MODEL.fit("exact", samples=5), "samples belongs to method='vi'"),
        (lambda: MODEL.fit(cutoff=1), "cutoff belongs to"),
        (lambda: MODEL.fit("pairwise", cutoff=1e-6), "leaves no pair"),
        (lambda: MODEL.fit(guide="epa"), "guide must be"),
        (lambda: MODEL.fit(samples=0), "samples must be a whole number"),
        (lambda: MODEL.fit(tol=-1), "tol must not be negative"),
        (lambda: MODEL.fit(workers=0), "workers must be"),
        (lambda: MODEL.fit(start_params=[1, 3]), "smooth must lie"),
        (lambda: MODEL.fit(start_params={"rang": 1}), "start_params"),
        (lambda: MODEL.loglike([1]), "one value for each"),
        (lambda: ms.MomentumSGA(momentum=1), "momentum must lie"),
        (lambda: spread(15).fit("exact"), 'at most 14 sites.*method="vi"'),
        (lambda: spread(201).fit(guide=ms.EPA()), "at most 200 sites"),
        (lambda: spread(5001), "at most 5000 sites"),
    ],
)
def test_bad_input_is_named(call, cause):
    with pytest.raises(ValueError, match=cause):
        call()


@settings(derandomize=True, deadline=None, max_examples=40)
@given(
    st.sampled_from(["logistic", "brown-resnick", "extremal-t", "schlather", "smith"]),
    st.sampled_from(["auto", "pairwise", "vi"]),
    st.sampled_from([0.02, 0.5, 1]),
    st.integers(2, 5),
    st.integers(3, 12),
    st.integers(1, 3),
    st.integers(0, 999),
)
def test_any_data_give_finite_estimates_or_a_clear_refusal(
    family, method, theta, sites, blocks, axes, seed
):
    z, _ = simulated(ms.Logistic(theta), sites, blocks, seed, 0.1)
    coords = np.random.default_rng(seed).random((sites, axes))
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        try:
            found = ms.MaxStable(z, coords, family, "frechet").fit(method, maxiter=30, rng=seed)
        except ValueError as error:
            assert type(error).__module__.startswith(("builtins", "maxstable_cy"))
            assert "site" in str(error) or "block" in str(error) or "line" in str(error)
            return
    assert np.isfinite(found.params).all()
    assert found.converged != any(w.category is ConvergenceWarning for w in caught)
    assert not found.converged or (found.bse > 0).all()
