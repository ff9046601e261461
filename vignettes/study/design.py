"""The cells of the study: what is simulated, how it is fitted, and how many times."""

import zlib
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import product
from typing import Any

import maxstable_cy as ms

PARTS = ("coverage", "samples", "logistic", "scenarios", "traces", "batches", "sites")
SCENARIOS = list(product((0.5, 1.5), repeat=2))
EVENTS = 100  # in a finite block
EXACT = {"method": "exact"}
PAIRWISE = {"method": "pairwise"}


@dataclass(frozen=True)
class Setting:
    """The law of a data set. With `events`, a block is the maximum of that many fields."""

    family: ms.Family
    sites: int
    blocks: int
    events: int = 1

    @property
    def truth(self) -> dict[str, float]:
        names = ("theta",) if isinstance(self.family, ms.Logistic) else ("range", "smooth")
        return {name: getattr(self.family, name) for name in names}

    @property
    def name(self) -> str:
        return " ".join(f"{name}={value:g}" for name, value in self.truth.items())

    @property
    def seed(self) -> int:
        return zlib.crc32(f"{self.name} {self.sites} {self.blocks} {self.events}".encode())


@dataclass(frozen=True)
class Cell:
    """One estimator in one setting. Cells that share a setting fit the same data sets."""

    part: str
    setting: Setting
    estimator: str
    options: dict[str, Any] = field(default_factory=dict)  # for `fit`
    replications: int = 100
    intervals: bool = False
    dates: int | None = None  # how many dates the partitions tell apart

    @property
    def traced(self) -> bool:
        return self.options.get("tol") == 0

    @property
    def key(self) -> str:
        """Changes with whatever changes a record, so that stale ones are not taken up."""
        options = sorted(self.options.items())
        text = f"{self.setting.seed} {options} {self.intervals} {self.dates}"
        return f"{zlib.crc32(text.encode()):08x}"


def _paper(samples: int, start: list[float], **more: Any) -> dict[str, Any]:
    """The paper's guide, with its M and starting point."""
    return {"method": "vi", "guide": ms.EPA(), "samples": samples, "start_params": start, **more}


def _coverage() -> Iterator[Cell]:
    setting = Setting(ms.BrownResnick(0.5, 1.0), 30, 40)
    yield Cell("coverage", setting, "full", {}, 200, intervals=True)
    yield Cell("coverage", setting, "pairwise", PAIRWISE, 200, intervals=True)


def _logistic() -> Iterator[Cell]:
    setting = Setting(ms.Logistic(0.9), 10, 20)
    yield Cell("samples", setting, "exact", EXACT)
    for samples in (1, 5, 10, 20, 30, 40, 50):
        yield Cell("samples", setting, f"M = {samples}", _paper(samples, [0.6]))
    for theta, sites in product((0.3, 0.9), (2, 5, 10, 20, 50)):
        setting = Setting(ms.Logistic(theta), sites, 20)
        yield Cell("logistic", setting, "exact", EXACT)
        yield Cell("logistic", setting, "EPA", _paper(25, [0.6]))
        if sites == 10:
            yield Cell("traces", setting, "exact", EXACT)
            yield Cell("traces", setting, "EPA", _paper(25, [0.6], tol=0, maxiter=200))


def _five_sites() -> Iterator[Cell]:
    for scenario in SCENARIOS:
        setting = Setting(ms.BrownResnick(*scenario), 5, 10)
        yield Cell("scenarios", setting, "exact", EXACT)
        yield Cell("scenarios", setting, "EPA", _paper(50, [1, 1]))
    setting = Setting(ms.BrownResnick(1.5, 1.5), 5, 10)
    yield Cell("traces", setting, "exact", EXACT)
    yield Cell("traces", setting, "EPA", _paper(50, [1, 1], tol=0, maxiter=100))
    setting = replace(setting, blocks=150)
    yield Cell("batches", setting, "exact", EXACT)
    yield Cell("batches", setting, "EPA", _paper(50, [1, 1], batch_size=10, tol=0, maxiter=200))
    yield Cell("batches", setting, "whole", _paper(50, [1, 1], batch_size=150))


def _many_sites() -> Iterator[Cell]:
    for sites in (10, 20, 30, 50):
        setting = Setting(ms.BrownResnick(0.5, 1.0), sites, 10, EVENTS)
        fits: dict[str, dict[str, Any]] = {"sequential": {"method": "vi"}, "pairwise": PAIRWISE}
        for distance in ("values", "sites"):
            guide = ms.EPA(distance=distance)
            fits[f"EPA, {distance}"] = {"guide": guide, "samples": 50, "maxiter": 60}
        for estimator, options in fits.items():
            yield Cell("sites", setting, estimator, options)
        for dates in (EVENTS, EVENTS // 10):
            options = {"method": "stephenson-tawn"}
            yield Cell("sites", setting, f"Stephenson-Tawn, {dates}", options, dates=dates)


def _shrunk(cell: Cell) -> Cell:
    """The same cell at a size that shows only that it runs."""
    setting, options = cell.setting, dict(cell.options)
    if cell.part in ("coverage", "sites"):
        setting = replace(setting, sites=8 if cell.part == "coverage" else 4)
    if options.get("method", "vi") == "vi":
        options = {"samples": 16, **options, "maxiter": 6}
    setting = replace(setting, blocks=min(setting.blocks, 20))
    return replace(cell, setting=setting, options=options, replications=2)


def cells(quick: bool = False) -> list[Cell]:
    every = [*_coverage(), *_logistic(), *_five_sites(), *_many_sites()]
    if not quick:
        return every
    return [
        _shrunk(cell)
        for cell in every
        if (cell.part == "coverage" or cell.setting.sites <= 10)
        and (cell.part != "scenarios" or cell.setting.truth["smooth"] > 1)
    ]
