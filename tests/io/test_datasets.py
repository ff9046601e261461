import io
import shutil
import subprocess

import pandas as pd
import pytest

from maxstable_cy.data.checks import check_fittable
from maxstable_cy.io.block_maxima import block_maxima
from maxstable_cy.io.datasets import irish_wind


def test_irish_wind_is_54_winter_months_at_12_stations():
    data = irish_wind()
    check_fittable(data)
    assert repr(data) == "<Maxima: 54 blocks x 12 sites, lon/lat, partitions>"
    assert set(data.values.index.month) == {12, 1, 2}
    assert data.coords.loc["DUB"].tolist() == pytest.approx([-6.25, 53 + 26 / 60], abs=1e-4)


def test_irish_wind_is_what_block_maxima_makes_of_the_daily_data():
    script = 'data(wind, package = "gstat"); write.csv(wind, row.names = FALSE)'
    run = shutil.which("Rscript") and subprocess.run(["Rscript", "-e", script], capture_output=True)
    if not run or run.returncode:
        pytest.skip("needs R and its package gstat")
    daily = pd.read_csv(io.BytesIO(run.stdout))
    derived = block_maxima(daily.assign(year=daily.year + 1900), "month", months=[12, 1, 2])
    pd.testing.assert_frame_equal(derived.values, irish_wind().values)
    pd.testing.assert_frame_equal(derived.partitions, irish_wind().partitions)
