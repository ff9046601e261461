import numpy as np
import pandas as pd
import pytest
from fits import fitted, sample

import maxstable_cy as ms


def test_the_true_family_leads_and_the_columns_follow_from_the_likelihoods():
    poor, true = fitted("logistic", method="exact"), fitted(method="exact")
    table = ms.compare(poor, true)
    assert list(table.index) == ["BrownResnick", "Logistic"]
    assert table.delta.tolist() == pytest.approx([0, 2 * (true.llf - poor.llf) - 2])
    assert table.mc_error.tolist() == [2 * true.llf_se, 0]
    assert table.delta_error.tolist() == [0, 2 * true.llf_se]
    by_bic = ms.compare(poor, true, by="bic", names=["poor", "true"])
    assert by_bic.delta["poor"] == pytest.approx(2 * (true.llf - poor.llf) - np.log(40))


def test_pairwise_fits_are_ranked_by_tic_alone():
    fits = fitted(), fitted("anisotropic"), fitted("smith")
    table = ms.compare(*fits)
    assert table.tic.tolist() == sorted(fit.tic for fit in fits) and "aic" not in table
    assert set(table.index) == {
        "BrownResnick (ratio=1, angle=0)",
        "BrownResnick (ratio=0.5, angle=1)",
        "Smith",
    }
    with pytest.raises(ValueError, match='by="tic"'):
        ms.compare(*fits, by="aic")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"method": "exact"}, "a pairwise and a full likelihood"),
        ({"method": "stephenson-tawn"}, "Stephenson-Tawn likelihood"),
        ({"margins": "rank"}, "different margins"),
        ({"axes": 1}, "different data"),
        ({"cutoff": 4}, "different pairs"),
    ],
)
def test_likelihoods_on_different_scales_are_refused(options, message):
    with pytest.raises(ValueError, match=message):
        ms.compare(fitted(), fitted(**options))


def test_stephenson_tawn_fits_must_share_their_partitions_but_not_their_labels():
    def fit(labels):
        model = ms.MaxStable(sample().values, family="logistic", partitions=labels)
        return model.fit("stephenson-tawn")

    labels = sample().partitions.to_numpy()
    assert ms.compare(fit(labels), fit(9 - labels)).delta.max() == pytest.approx(0, abs=1e-6)
    with pytest.raises(ValueError, match="different partitions"):
        ms.compare(fit(labels), fit(np.minimum(labels, 1)))


def test_bad_arguments_are_refused():
    with pytest.raises(ValueError, match="nothing to compare"):
        ms.compare()
    with pytest.raises(ValueError, match="argument 1 is a list"):
        ms.compare([fitted()])
    with pytest.raises(ValueError, match="names"):
        ms.compare(fitted(), fitted(), names=["a", "a"])


def test_a_printed_comparison_is_whole_and_says_what_differs():
    families = ms.BrownResnick(), ms.BrownResnick(smooth=1), ms.Logistic()
    data = ms.datasets.irish_wind()
    table = ms.compare(*(ms.MaxStable(data, family=f).fit("pairwise") for f in families))
    assert set(table.index) == {"BrownResnick (smooth free)", "BrownResnick (smooth=1)", "Logistic"}
    with pd.option_context("display.width", 40, "display.max_columns", 4):
        assert repr(table.round(1)).splitlines()[0].split() == list(table.columns)
