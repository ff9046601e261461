"""What the R package can ask for. Each function takes and returns what `io.r.values` carries."""

import contextlib
import inspect
import io
import secrets
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

import maxstable_cy as ms
from maxstable_cy._base.arguments import choice
from maxstable_cy._base.canvas import pyplot
from maxstable_cy.data.sites import has_names
from maxstable_cy.families.base import require_values
from maxstable_cy.inference.priors import describe
from maxstable_cy.inference.uncertainty import assumptions
from maxstable_cy.margins import with_gev
from maxstable_cy.reporting.plots import pair_coefficients
from maxstable_cy.results.results import Results, record_of

from ..io.r.files import HOST
from ..io.r.sites import planar
from ..io.r.values import Matrix
from . import _margins, _models
from ._models import built, fit_or_margins, margins_of, places, renamed, restored
from ._wording import reworded

Ask = Callable[[Any], Any]
REQUESTS: dict[str, Callable[..., Any]] = {}


def _request(function: Callable[..., Any]) -> Callable[..., Any]:
    REQUESTS[function.__name__] = function
    return function


def _from_one(labels: Any) -> Any:
    return np.where(labels < 0, np.nan, labels + 1)


# Data and families


@_request
def config() -> str:
    with contextlib.redirect_stdout(text := io.StringIO()):
        ms.show_config()
    return text.getvalue().rstrip()


@_request
def irish_wind() -> ms.Maxima:
    return ms.datasets.irish_wind()


@_request
def read(reader: str, arguments: dict[str, Any], ask: Ask) -> ms.Maxima:
    given = {
        k: v.tolist() if isinstance(v, np.ndarray) and v.ndim == 1 else v
        for k, v in arguments.items()
    }
    given["sites"], given["lonlat"] = planar(given["sites"], given["lonlat"])
    token = HOST.set(ask)
    try:
        return ms.read_maxima(**given) if reader == "read_maxima" else ms.block_maxima(**given)
    finally:
        HOST.reset(token)


@_request
def screen(data: Any, coord: Any, lonlat: Any) -> pd.DataFrame:
    return _findings(ms.screen(_models.maxima(data, coord, lonlat)))


def _findings(table: pd.DataFrame) -> pd.DataFrame:
    """Return findings as text, like R's row and column names."""
    return table.assign(message=table["message"].map(reworded)).astype("string")


@_request
def fmadogram(data: Any, coord: Any, lonlat: Any, **options: Any) -> pd.DataFrame:
    return ms.fmadogram(_models.maxima(data, coord, lonlat), **options).reset_index(drop=True)


@_request
def draw(n: Any, coord: Any, cov_mod: Any, fixed: Any, lonlat: Any, rng: Any) -> dict[str, Any]:
    sites, names = _models.points(coord, lonlat)
    z, labels = _models.family(cov_mod, fixed).simulate(sites, n, rng, return_partitions=True)
    return {"z": Matrix(pd.DataFrame(z, columns=names)), "partitions": labels + 1}


@_request
def evaluate(
    what: str, z: Any, coord: Any, cov_mod: Any, fixed: Any, lonlat: Any, **options: Any
) -> Any:
    z = z.to_frame().T if isinstance(z, pd.Series) else z
    sites = _models.points(coord, lonlat, z)[0]
    return getattr(_models.family(cov_mod, fixed), what)(z, sites, **options)


@_request
def loglike(model: dict[str, Any], **options: Any) -> float:
    found = _models.model(**model)
    require_values(found.family)
    return found.loglike({}, **options)


# Fits


def _outline(res: Results) -> dict[str, Any]:
    """Return what is known of a fit without further work."""
    data = res.model.data
    return {
        "coefficients": res.params,
        "param": pd.Series({name: getattr(res.family, name) for name in res.family.bounds}),
        "family": type(res.family).__name__,
        "correlation": getattr(res.family, "correlation", None),
        "method": res.method,
        "converged": res.converged,
        "message": res.mle_retvals["message"],
        "nobs": res.nobs,
        "joint": record_of(res).fit.joint is not None,
        "df": record_of(res).size,
        "data": data,
        "margins": res.margins.kind,
        "gev": None if res.margins.changes_with else res.margins.params,
    }


@_request
def fit(
    model: dict[str, Any],
    start_params: Any,
    guide: Any,
    optimizer: Any,
    ask: Ask | None = None,
    **options: Any,
) -> dict[str, Any]:
    def callback(params: pd.Series) -> None:
        if ask and ask(params):
            raise StopIteration

    res = _models.model(**model).fit(
        start_params=renamed(start_params),
        guide=built("guide", guide, {"epa": ms.EPA, "sequential": ms.Sequential}),
        optimizer=built("optimizer", optimizer, {"momentum_sga": ms.MomentumSGA}),
        callback=callback if ask else None,
        **options,
    )
    return _whole(res)


def _whole(res: Results) -> dict[str, Any]:
    """Return all that R keeps of a fit."""
    surfaces = None if res.margins.kind == "gev" else getattr(res.margins, "coefficients", None)
    joint = record_of(res).fit.joint
    return _outline(res) | {
        "std.err": res.bse,
        "var.cov": Matrix(res.cov_params()),
        "var.cov.known": Matrix(res.cov_params(known_margins=True)),
        "bias": res.bias,
        "assumptions": assumptions(record_of(res)),
        "findings": _findings(res.margins.warnings),
        "shift": None if joint is None else " ".join(map(reworded, joint.warnings)) or None,
        "mc.error": res.mc_error,
        "conf.int": Matrix(res.conf_int()),
        "logLik": res.llf,
        "logLik.se": res.llf_se,
        "bound": res.bound,
        "tic": res.tic,
        "surfaces": None if surfaces is None else surfaces.reset_index(),
        "frechet": Matrix(res.margins.frechet),
        "trace": res.trace.reset_index(),
        "state": _models.state(res),
    }


@_request
def write_fit(state: Any, file: Any) -> None:
    restored(state).save(file)


@_request
def read_fit(file: Any) -> dict[str, Any]:
    if not isinstance(res := ms.load(file), Results):
        raise ValueError(f"{file} holds a bootstrap, not a fit")
    return _whole(res)


@_request
def conf_int(state: Any, alpha: Any, known_margins: Any = False) -> Matrix:
    return Matrix(restored(state).conf_int(alpha, known_margins))


@_request
def compare(states: dict[str, Any], by: Any) -> pd.DataFrame:
    return ms.compare(*map(fit_or_margins, dict(states).values()), by=by, names=list(states))


@_request
def anova(smaller: Any, larger: Any) -> pd.Series:
    return ms.anova(fit_or_margins(smaller), fit_or_margins(larger))


@_request
def profile(state: Any, name: Any, values: Any) -> pd.DataFrame:
    return restored(state).profile("dof" if name == "DoF" else name, values).reset_index()


@_request
def extremal_coefficients(state: Any) -> pd.DataFrame:
    """Return the madogram's table of pairs, with the fitted coefficient of each."""
    res = restored(state)
    table = ms.fmadogram(res.model.data).reset_index(drop=True)
    pairs = np.triu_indices(res.margins.frechet.shape[1], 1)
    return table.assign(fitted=pair_coefficients(record_of(res), *pairs))


@_request
def plot(state: Any, which: Any, options: Any, inches: Any, file: Any, rng: Any) -> Any:
    """Write the figure to `file`, or else return its rows of pixels, each a number 0xRRGGBB."""
    plt, res = pyplot(), fit_or_margins(state)
    kinds = [name.removeprefix("plot_") for name in dir(res) if name.startswith("plot_")]
    method = getattr(res, f"plot_{choice('which', which, kinds)}")
    seed = {"rng": rng} if "rng" in inspect.signature(method).parameters else {}
    options = dict(options)
    if "coord" in options:
        options["coords"] = places(res, options.pop("coord"))
    try:
        inspect.signature(method).bind(**options, **seed)
    except TypeError as error:
        raise ValueError(f"the figure {which!r}: {error}; see ?plot.maxstable_fit") from None
    figure = method(**options, **seed).figure
    try:
        if file is not None:
            return figure.savefig(file)
        figure.set_size_inches(inches * max(1, *figure.get_size_inches() / inches))
        figure.savefig(image := io.BytesIO(), format="png", dpi=120)
    finally:
        plt.close(figure)
    image.seek(0)
    return np.round(255 * plt.imread(image)[..., :3]).astype(int) @ [1 << 16, 1 << 8, 1]


# Margins alone


@_request
def fit_margins(model: dict[str, Any]) -> dict[str, Any]:
    margins = _models.fit_margins(**model)
    coefficients = margins.coefficients
    return {
        "coefficients": coefficients["estimate"],
        "std.err": coefficients["bse"],
        "logLik": margins.llf,
        "tic": margins.tic,
        "margins": margins.kind,
        "gev": None if margins.changes_with else margins.params,
        "frechet": Matrix(margins.frechet),
        "findings": _findings(margins.warnings),
        "data": margins.data,
        "report": str(margins.summary()),
        "state": _margins.state(margins),
    }


@_request
def margins_cov(state: Any) -> Matrix:
    return Matrix(_margins.restored(state).cov_params())


@_request
def cross_validate(state: Any, **options: Any) -> pd.DataFrame:
    margins = with_gev(margins_of(fit_or_margins(state)), "cross_validate")
    return margins.cross_validate(**options).reset_index(drop=True)


# After a fit


@_request
def simulate(state: Any, coord: Any, **options: Any) -> dict[str, Any]:
    res = restored(state)
    draws = res.simulate(coords=places(res, coord), **options)
    return {"draws": Matrix(draws), "scale": draws.attrs["scale"]}


@_request
def return_level(state: Any, period: Any, coord: Any, at: Any) -> Any:
    res = fit_or_margins(state)
    levels = res.return_level(period, places(res, coord), at)
    return levels if isinstance(levels, pd.Series) else Matrix(levels)


@_request
def return_level_interval(state: Any, coord: Any, **options: Any) -> pd.DataFrame:
    res = fit_or_margins(state)
    return res.return_level_interval(coords=places(res, coord), **options)


@_request
def predict(state: Any, coord: Any, at: Any) -> pd.DataFrame:
    res = fit_or_margins(state)
    return with_gev(margins_of(res), "predict").predict(places(res, coord), at)


@_request
def transform(state: Any, to: bool, values: Any, coord: Any, at: Any) -> Any:
    res = fit_or_margins(state)
    if isinstance(values, pd.DataFrame) and not has_names(values.columns):
        values = values.to_numpy()
    function = margins_of(res).to_frechet if to else margins_of(res).from_frechet
    found = function(values, places(res, coord), at)
    return Matrix(found) if isinstance(found, pd.DataFrame) else found


@_request
def probability_ratio(state: Any, how: Any, rng: Any, **options: Any) -> pd.DataFrame:
    if _margins.holds_margins(state) and np.array_equal(how, "each"):
        return _margins.restored(state).probability_ratio(**options).rename(index=str)
    return restored(state).probability_ratio(how=how, rng=rng, **options).rename(index=str)


@_request
def exceedance_probability(state: Any, coord: Any, **options: Any) -> list[float]:
    res = restored(state)
    p = res.exceedance_probability(coords=places(res, coord), **options)
    return [float(p), p.error]


@_request
def return_level_of(state: Any, coord: Any, ask: Ask, **options: Any) -> list[float]:
    res = restored(state)
    level = res.return_level_of(lambda x: ask(Matrix(x)), coords=places(res, coord), **options)
    return [float(level), level.error]


@_request
def sample_partitions(state: Any, **options: Any) -> Any:
    return _from_one(restored(state).sample_partitions(**options))


@_request
def concurrence(state: Any, **options: Any) -> Matrix:
    return Matrix(restored(state).concurrence(**options))


@_request
def bootstrap(state: Any, ask: Ask | None = None, **options: Any) -> dict[str, Any]:
    def statistic(res: Results) -> Any:
        assert ask is not None
        _models.REPLICATES[key := secrets.token_hex()] = res
        try:
            return np.atleast_1d(ask(_outline(res) | {"state": key}))
        finally:
            del _models.REPLICATES[key]

    found = restored(state).bootstrap(**options)
    return {
        "params": Matrix(found.params.reset_index(drop=True)),
        "statistic": found.apply(statistic).to_numpy(float) if ask else None,
        "failed": found.failed,
        "doubtful": found.doubtful,
        "on_boundary": found.on_boundary,
        "messages": found.messages.astype("string").rename(lambda row: row + 1),
    }


@_request
def posterior(state: Any, priors: Any, draws: Any, rng: Any, **options: Any) -> dict[str, Any]:
    if isinstance(priors, dict):
        priors = {name: _prior(name, given) for name, given in renamed(priors).items()}
    found = restored(state).model.fit_posterior(priors or None, rng, **options)
    return {
        "coefficients": found.mean,
        "var.cov": Matrix(found.cov_params()),
        "draws": Matrix(found.sample(draws, rng)),
        "priors": pd.Series({name: describe(prior) for name, prior in found.priors.items()}),
        "elbo": found.elbo,
        "converged": found.converged,
        "message": found.retvals["message"],
    }


def _prior(name: str, given: Any) -> Any:
    from scipy import stats

    if not isinstance(given, dict) or "scipy" not in given:
        raise ValueError(f'the prior of {name} must be like prior("gamma", shape = 2, rate = 1)')
    return getattr(stats, given.pop("scipy"))(**given)
