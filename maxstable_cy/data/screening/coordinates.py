"""Coordinates that look wrong by themselves."""

import numpy as np
import pandas as pd
from scipy.spatial.distance import cdist

from ..._base.types import Floats
from ..sites import cartesian
from .findings import Finding

_LEVEL = 0.001

_MIN_SITES = 5
"""Fewer sites than this make no network for one to stray from."""

_FEW_SITES = 12
"""With fewer sites than this on a plane, one may lie apart by chance, so it must be further."""

_STRAY = 4
"""A site is astray if it is this many times as far from the network's centre as nearly all are."""

# Where the places of Europe, the Americas, India and southern Africa fall if longitude and latitude
# change places, and few networks are: the west, east, south and north edges, in degrees.
_EMPTY = {
    "in or beside the western Indian Ocean": [(43, 72, -11, 16), (56, 70, 16, 25)],
    "in or near Antarctica": [(-90, 90, -90, -60)],
    "in the Arctic Ocean": [(5, 40, 72, 90)],
    "in the open Atlantic": [(-35, 5, -60, -30), (-40, -20, 17, 34)],
}


def odd_coordinates(coords: pd.DataFrame, lonlat: bool) -> list[Finding]:
    """Axes that look swapped, degrees given as a plane, and minutes given as decimals."""
    if coords.shape[1] != 2:
        return []
    points = coords.to_numpy()
    message = _swapped(points) or _minutes(points) if lonlat else _degrees(points)
    whole = [Finding("coordinates", None, None, message)] if message else []
    return whole + _strays(coords, lonlat)


def _swapped(points: Floats) -> str:
    lon, lat = (points[:, 0] + 180) % 360 - 180, points[:, 1]
    for place, boxes in _EMPTY.items():
        inside = [(w <= lon) & (lon <= e) & (s <= lat) & (lat <= n) for w, e, s, n in boxes]
        if np.any(inside, axis=0).mean() >= 0.7:
            return (
                f"the sites lie {place}, around lon {np.median(lon):.1f} and lat "
                f"{np.median(lat):.1f}: unless that is right, longitude and latitude are swapped, "
                "which distorts distances. Exchange the two columns"
            )
    return ""


def _minutes(points: Floats) -> str:
    fractions = np.unique(np.round(np.abs(points) % 1, 6))
    # Each of 20 decimal fractions is under 0.6 with a chance of 4 in 100,000.
    if len(fractions) < 20 or fractions.max() >= 0.6 or np.ptp(points, axis=0).min() < 1:
        return ""
    return (
        "no coordinate has a fraction of .60 or more, so they look like degrees and minutes: "
        "write 52.30 as 52:30, or convert to decimal degrees"
    )


def _degrees(points: Floats) -> str:
    sizes, extent = np.abs(points), np.ptp(points, axis=0)
    possible = sizes[:, 0].max() <= 360 and sizes[:, 1].min() >= 15 and sizes[:, 1].max() <= 80
    if not possible or extent[0] > 75 or extent[1] > 30 or extent.min() == 0:
        return ""
    # A local plane starts near its sites. This is the chance that they would huddle so far out.
    count = len(np.unique(points[:, 1]))
    if count * (extent[1] / sizes[:, 1].max()) ** (count - 1) > _LEVEL:
        return ""
    latitude = np.median(sizes[:, 1])
    return (
        f"the coordinates are taken as a plane, but x near {np.median(points[:, 0]):.1f} and "
        f"y near {np.median(points[:, 1]):.1f} look like degrees. If so, east-west distances are "
        f"{1 / np.cos(np.radians(latitude)):.2f} times too long: name the columns lon and lat, or "
        "pass lonlat=True"
    )


def _strays(coords: pd.DataFrame, lonlat: bool) -> list[Finding]:
    """Sites far outside the network, which a swap or a change of sign would bring inside it."""
    given = coords.to_numpy()
    if len(given) < _MIN_SITES:
        return []
    centre = np.median(given, axis=0, keepdims=True)

    def away(points: Floats) -> Floats:
        return cdist(cartesian(points, lonlat, centre), cartesian(centre, lonlat, centre))[:, 0]

    radius = np.quantile(away(given), 0.8, method="lower")
    first, second = coords.columns
    slips = {
        f"{first} and {second} are swapped": given[:, ::-1],
        f"{first} has the wrong sign": given * [-1, 1],
        f"{second} has the wrong sign": given * [1, -1],
    }
    found = {}
    for slip, mended in slips.items():
        for j in np.flatnonzero((away(given) > _STRAY * radius) & (away(mended) < 1.5 * radius)):
            message = (
                f"site '{coords.index[j]}' lies far from the others, at {first} {given[j, 0]:g} "
                f"and {second} {given[j, 1]:g}, and would be among them if {slip}: check its "
                "coordinates"
            )
            found[j] = Finding("coordinates", coords.index[j], None, message)
    chance = len(given) < _FEW_SITES and not lonlat
    return [f for j, f in found.items() if not chance or away(given)[j] > 3 * _STRAY * radius]
