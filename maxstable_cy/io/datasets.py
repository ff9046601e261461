"""Example data."""

from importlib import resources

import pandas as pd

from ..data.maxima import Maxima
from .events import partitions_from_days

__all__ = ["irish_wind"]


def irish_wind() -> Maxima:
    """Winter wind maxima at 12 Irish stations, 1961 to 1978.

    The 54 blocks are each December, January and February. A value is the month's largest daily
    mean wind speed, in knots. Stations whose maxima fell on the same day share a partition label.

    The daily data are from Haslett and Raftery (1989), "Space-time modelling with long-memory
    dependence: assessing Ireland's wind power resource", Applied Statistics 38, 1-50.

    Returns
    -------
    Maxima
        The values, with the stations' longitudes and latitudes and the partitions.

    Examples
    --------
    >>> import maxstable_cy as ms
    >>> ms.datasets.irish_wind()
    <Maxima: 54 blocks x 12 sites, lon/lat, partitions>
    """
    values = _table("maxima")
    values.index = pd.PeriodIndex(values.index, freq="M")
    days = _table("dates").to_numpy(dtype=str).astype("datetime64[D]").astype(float)
    return Maxima(values, _table("sites"), partitions=partitions_from_days(days))


def _table(name: str) -> pd.DataFrame:
    with (resources.files(__package__) / "irish_wind" / f"{name}.csv").open("rb") as file:
        return pd.read_csv(file, index_col=0)
