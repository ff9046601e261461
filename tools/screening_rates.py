"""How often `screen` finds something in clean data, and how often it finds a planted fault.

    python tools/screening_rates.py clean 100    # data sets of each size
    python tools/screening_rates.py faults 100   # data sets with each fault

docs/math/screening.md has the results. Each line is printed as soon as it is known.
"""

import itertools
import sys
from collections import Counter

import numpy as np
import pandas as pd
from scipy.special import boxcox

import maxstable_cy as ms

SIZES = list(itertools.product((2, 5, 15, 50), (8, 20, 50, 150)))
SIZES += [(200, 30), (400, 100), (5, 1000)]

# The south-west corner, the width, and the names of the axes.
FRAMES = [
    ((0, 0), 1, ["x", "y"]),
    ((0, 0), 100, ["x", "y"]),
    ((650, 210), 100, ["x", "y"]),
    ((4, 48), 4, ["lon", "lat"]),
    ((-110, 32), 15, ["lon", "lat"]),
]


def frechet(rng, points, blocks):
    """Unit Frechet values from one of four families, from nearly independent to nearly equal."""
    reach, smooth = np.exp(rng.uniform(np.log(0.03), np.log(3))), rng.uniform(0.4, 1.9)
    families = [
        ms.BrownResnick(reach, smooth),
        ms.BrownResnick(reach, smooth, nugget=0.2),
        ms.ExtremalT(3 * reach, smooth, dof=4),
        ms.Schlather(reach, smooth),
        ms.Logistic(rng.uniform(0.3, 1)),
    ]
    return families[rng.integers(len(families))].simulate(points, blocks, rng=rng)


def clean(rng, sites, blocks):
    """Maxima like those of rain, heat or rivers, or unit Frechet ones, with rounding and gaps."""
    points = rng.random((sites, 2))
    z, local = frechet(rng, points, blocks), rng.normal(size=sites)
    kind = rng.choice(["rain", "heat", "rivers", "frechet"])
    if kind == "rain":
        shape = rng.uniform(0, 0.3) + 0.03 * rng.normal(size=sites)
        x = (30 + 10 * points[:, 0] + 2 * local) * (1 + 0.3 * boxcox(z, shape))
        x = x.round(rng.choice([0, 1, 6]))
    elif kind == "heat":
        x = 95 - 10 * points[:, 1] + 2 * local + 3 * boxcox(z, rng.uniform(-0.35, -0.1))
        x = x.round(rng.choice([0, 1, 6]))
    elif kind == "rivers":
        x = (200 * np.exp(local) * (1 + 0.35 * boxcox(z, rng.uniform(0, 0.4)))).round(1)
    else:
        x = z
    gaps = rng.choice(["none", "scattered", "late starts"])
    if gaps == "scattered":
        x[rng.random(x.shape) < 0.15] = np.nan
    elif gaps == "late starts":
        x[np.arange(blocks)[:, None] < rng.integers(0, blocks // 2, sites)] = np.nan
    corner, width, axes = FRAMES[rng.integers(len(FRAMES))]
    years = pd.Index(2020 - blocks + np.arange(blocks), name="year")
    return ms.Maxima(pd.DataFrame(x, years), pd.DataFrame(corner + width * points, columns=axes))


def rain(rng, sites=20, blocks=40):
    """Maxima in mm, with the margins and the dependence of the Swiss summer rainfall."""
    points = rng.uniform([650, 210], [760, 290], (sites, 2))
    z = ms.BrownResnick(27, 0.65).simulate(points, blocks, rng=rng)
    x = (27 + 2 * rng.normal(size=sites)) * (1 + 0.35 * boxcox(z, 0.15))
    return x.round(1), points


def plant(fault, x, points, rng):
    """Spoil site 0, or all sites, in place. Return the kind of finding that is due."""
    blocks, half = len(x), len(x) // 2
    far = np.linalg.norm(points - points[0], axis=1).argmax()
    if fault.startswith("one value times"):
        x[half, 0] *= float(fault.split()[-1])
        return "outlier"
    if fault.startswith("one site times"):
        x[:, 0] *= float(fault.split()[-1])
        return "units"
    if fault.startswith("loc rises by"):
        x += np.linspace(0, 9.5 * float(fault.split()[3]), blocks)[:, None]
        return "trend"
    match fault:
        case "half a record times 10":
            x[half:, 0] *= 10
            return "units"
        case "three gaps given as zero":
            x[rng.choice(blocks, 3, replace=False), 0] = 0
            return "zeros"
        case "a copy with gaps":
            x[:, 0] = np.where(rng.random(blocks) < 0.3, np.nan, x[:, far])
            return "copy"
        case "ten years copied":
            x[:10, 0] = x[:10, far]
            return "copy"
        case "a record of another region":
            x[:, 0] = rng.permutation(x[:, 0])
            return "misplaced"
        case "a record one year late":
            x[:, 0] = np.append(np.nan, x[:-1, 0])
            return "misplaced"
        case "two distant sites exchanged":
            points[[0, far]] = points[[far, 0]]
            return "misplaced"
        case "all coordinates shuffled":
            rng.shuffle(points)
            return "misplaced"
    raise ValueError(fault)


FAULTS = [
    *(f"one value times {factor}" for factor in (100, 10, 0.1)),
    *(f"one site times {factor}" for factor in (10, 3.6, 0.03937)),
    "half a record times 10",
    "three gaps given as zero",
    "a copy with gaps",
    "ten years copied",
    "a record of another region",
    "a record one year late",
    "two distant sites exchanged",
    "all coordinates shuffled",
    *(f"loc rises by {scales} scales" for scales in (1, 2)),
]


def false_findings(count):
    for sites, blocks in SIZES:
        flagged, kinds = 0, Counter()
        for seed in range(count):
            found = ms.screen(clean(np.random.default_rng([seed, sites, blocks]), sites, blocks))
            flagged += not found.empty
            kinds.update(set(found["kind"]))
        print(f"{sites} sites, {blocks} blocks: {flagged} of {count}", dict(kinds), flush=True)


def true_findings(count):
    for fault in FAULTS:
        caught = 0
        for seed in range(count):
            rng = np.random.default_rng(seed)
            x, points = rain(rng)
            kind = plant(fault, x, points, rng)
            caught += kind in set(ms.screen(x, points)["kind"])
        print(f"{fault}: {caught} of {count}", flush=True)


if __name__ == "__main__":
    {"clean": false_findings, "faults": true_findings}[sys.argv[1]](int(sys.argv[2]))
