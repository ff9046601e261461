"""The sequential guide's bound on the full likelihood, and the choice of its particle counts."""

from typing import cast

import numpy as np

from .._base.types import Estimate, Floats, Ints
from ..families.base import Family, is_spatial
from ..gaussian.field import padded
from ..gaussian.process import NoDensity
from ..laws.spatial import SpatialLaw
from ..likelihood.smc import Filter
from ..optimize.objective import Bias
from .base import Bound, GuideOptions, Laws, check_sites

WATCH = 5  # the differences between visits from which a row's variance is judged
MEMORY = 40  # the passes from which the bias is judged
NOISY = 1.5  # a row's variance that gets it more particles
INDEPENDENT = 3.0  # a semivariogram beyond which a pair's extremal coefficient is above 1.78
BUDGET = 2e5  # particles that a row may get over a whole fit, or that many of them in 1000 cells
DEGENERATE = 4.0  # the mean of the variances beyond which the score is biased


class SequentialBound(Bound):
    """The log of the particle filter's estimate, less V. The score is by Fisher's identity.

    The noise in a row's value is what biases its score, so both are watched from visit to visit.
    Unless `samples` is given, a noisy row gets more particles.
    """

    def __init__(self, laws: Laws, u: Floats, workers: int, options: GuideOptions) -> None:
        super().__init__(laws, u, workers, options)
        self.guide, samples = options.guide, options.samples
        self._fixed = samples is not None
        # Small problems can afford more particles than their noise asks for, and so less bias.
        usual = int(np.clip(1.6e5 / u.size, 64, 256))
        self.particles = np.full(len(u), padded(samples or usual))
        self._chosen = self.particles.copy()  # without what was added for noisy rows since
        self._most = int(np.clip(4e5 / u.shape[1], 192, 4096))
        self._mix, self._spent, self._apart = 0.0, 0.0, 0
        self._forget()

    @staticmethod
    def check(family: Family, sites: int) -> None:
        if not is_spatial(family):
            name = type(family).__name__
            raise ValueError(f"the Sequential guide needs a spatial family, not {name}: use EPA()")
        check_sites("the Sequential guide", 2000, sites)

    def _forget(self) -> None:
        n = len(self.u)
        self._visits, self._squares, self._variance = np.zeros(n, int), np.zeros(n), np.zeros(n)
        self._before = np.full(n, np.nan)  # with `_where` and `_slope`, of each row's last visit
        self._where: Floats | None = None
        self._tilts: list[Floats] = []

    @property
    def samples(self) -> int:  # type: ignore[override]
        return round(self.particles.mean())

    def __call__(self, params: Floats, rows: Ints, key: int) -> Estimate:
        law = cast(SpatialLaw, self.laws(params)).process
        particles = self.particles[rows]
        fields = int(np.clip(particles.sum() / 2, 256, 2e6 / self.u.shape[1]))
        try:
            run = Filter(law, self.u[rows], fields, True, key, self.workers)
        except NoDensity:
            return Estimate(np.full(len(rows), np.nan), np.full((len(rows), len(params)), np.nan))
        value, pathwise, centred = run.log_sums(np.arange(len(rows)), particles)
        score = self._blend(pathwise, centred - pathwise)
        share = np.clip(self.u.shape[1] / 300, 0.25, 1)  # a particle costs more with every site
        exponent = run.exponent(max(512, share * particles.sum())).mean(axis=0)
        out = Estimate(value - exponent[:, 0], score - law.by_parameter(exponent[:, 1:]))
        self._spent += particles.sum() / len(self.u)
        self._last = law, params, rows, out
        return out

    def _blend(self, pathwise: Floats, difference: Floats) -> Floats:
        """Mix the two scores in the proportion that earlier calls showed to be least noisy."""
        score = pathwise + np.clip(self._mix, 0, 1) * difference
        size = np.abs(difference).max(axis=0) + 1e-300
        if len(score) > 2 * score.shape[1] and np.isfinite(score).all():
            slopes = np.linalg.lstsq(difference / size, pathwise / size, rcond=1e-6)[0]
            self._mix += 0.2 * (np.clip(-np.trace(slopes) / len(size), -0.5, 1.5) - self._mix)
        return score

    def prepare(self, params: Floats, key: int) -> None:
        self.particles = self._chosen.copy()
        self._forget()

    def adapt(self) -> None:
        law, params, rows, (value, score) = self._last
        apart = law.dof == 0 and (law.matrix < INDEPENDENT).sum() == len(law.matrix)
        self._apart = (self._apart + 1) * apart
        if self._where is None:
            self._where, self._slope = np.zeros((2, len(self.u), len(params)))
        drift = ((score + self._slope[rows]) / 2 * (params - self._where[rows])).sum(axis=1)
        change, swing = value - self._before[rows] - drift, score - self._slope[rows]
        self._before[rows], self._where[rows], self._slope[rows] = value, params, score
        known = np.isfinite(change)
        rows, change = rows[known], change[known]
        self._tilts.append(np.tanh(change / 2)[:, None] * swing[known])
        del self._tilts[: -MEMORY * -(-len(self.u) // len(known))]
        self._visits[rows] += 1
        self._squares[rows] += change**2 / 2
        judged = rows[self._visits[rows] >= WATCH]
        self._variance[judged] = self._squares[judged] / self._visits[judged]
        if not self._fixed:
            room = 2 * self.particles[judged] <= self._most
            noisy = judged[(self._variance[judged] > NOISY) & room]
            self.particles[noisy] *= 2
            self._visits[noisy], self._squares[noisy] = 0, 0

    def increase_sample_size(self, factor: float) -> bool:
        """Half of the new total is shared equally, half by the noise of one particle."""
        if self._fixed:
            return False
        noise = np.sqrt(self._variance * self.particles) + 1e-100
        wanted = factor * self.particles.mean() * (1 + noise / noise.mean()) / 2
        particles = np.maximum(
            self.particles, np.minimum(wanted, self._most).astype(int) // 16 * 16
        )
        if particles.sum() < 1.5 * self.particles.sum():
            return False
        self._variance *= self.particles / particles
        self._chosen = particles.copy()
        self._before[:], self._tilts = np.nan, []
        self.particles, self._visits, self._squares = particles, 0 * self._visits, 0 * self._squares
        return True

    def bias(self, params: Floats) -> Bias:
        """Weighting two visits' scores by their likelihoods would take out half the bias."""
        passes = sum(map(len, self._tilts)) / len(self.u)
        if not passes:
            return None
        terms = np.concatenate(self._tilts) / passes
        return -terms.sum(axis=0), terms.T @ terms

    def state(self) -> dict[str, float]:
        return {"samples": float(self.particles.mean())}

    def budget_exhausted(self) -> str | None:
        """Nearly independent sites make the likelihood flat, and leave the score's noise."""
        budget = BUDGET * max(1, 1000 / self.u.size) / (40 if self._apart >= 3 else 1)
        if self._fixed or self._spent < budget:
            return None
        return (
            "the likelihood is too flat to find its maximum in the Monte Carlo noise, as along a "
            "ridge or when the sites are nearly independent: hold a parameter fixed, use "
            "method='pairwise', or give maxiter to go on longer"
        )

    def settling(self) -> bool:
        room = 2 * self.particles <= self._most
        return not self._fixed and (self._variance * room).mean() > NOISY

    def message(self) -> str | None:
        if self._variance.mean() <= DEGENERATE:
            return None
        worst = int(self._variance.argmax())
        return (
            f"the particle weights are degenerate (the log-likelihood of row {worst} varies by "
            f"{np.sqrt(self._variance[worst]):.1f} with {self.particles[worst]} particles), so the "
            "estimate may be biased. The model is likely smoother than the data: estimate a "
            "nugget, or raise samples"
        )
