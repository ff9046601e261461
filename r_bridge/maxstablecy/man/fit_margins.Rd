\name{fit_margins}
\alias{fit_margins}
\alias{cross_validate}
\alias{print.maxstable_margins}
\alias{summary.maxstable_margins}
\alias{vcov.maxstable_margins}
\alias{nobs.maxstable_margins}
\alias{plot.maxstable_margins}
\title{Fit the margins alone}
\description{
Fits a GEV at every site, with no model of the dependence, which is all that return levels need.
Standard errors and intervals still allow for sites that share their storms. \code{cross_validate}
scores margins on values that they were not fitted to.
}
\usage{
fit_margins(data, coord = NULL, loc.form = NULL, scale.form = NULL,
  shape.form = NULL, marg.cov = NULL, margins = "gev", lonlat = NULL,
  temp.cov = NULL, temp.form.loc = NULL, temp.form.scale = NULL,
  temp.form.shape = NULL)
cross_validate(fit, by = "block", folds = 5, rng = NULL)
\method{plot}{maxstable_margins}(x, which = "margins", ..., file = NULL)
}
\arguments{
  \item{data}{As for \code{\link{fit_maxstable}}, or a vector for one site.}
  \item{coord, marg.cov, lonlat, temp.cov}{The sites and the covariates, as for
    \code{\link{fit_maxstable}}.}
  \item{loc.form, scale.form, shape.form, temp.form.loc, temp.form.scale, temp.form.shape}{Formulas,
    as for \code{\link{fit_maxstable}}.}
  \item{margins}{\code{"gev"} (each site alone), \code{"pooled"} (each site borrows from the others),
    or a \code{\link{spatial_gev}()}.}
  \item{fit, x}{A result of \code{fit_margins}. \code{cross_validate} takes a whole fit too.}
  \item{by}{What is held out: \code{"block"} judges the margins at the sites, and \code{"site"} at
    ungauged places.}
  \item{folds}{The number of random groups, each of which is held out once.}
  \item{rng}{A seed. Give the same one to margins that are to be compared.}
  \item{which}{\code{"margins"} (a check of the fit), \code{"return_level"} (a map) or
    \code{"return_curve"}.}
  \item{\dots}{The plot's arguments, such as \code{period}, \code{coord}, \code{sites} and \code{at}.}
  \item{file}{Where to write the figure. By default it is drawn on R's device.}
}
\value{
A plain list of class \code{"maxstable_margins"} that survives \code{saveRDS}. It has
\code{coefficients}, \code{std.err}, \code{logLik} (with the sites taken as independent), \code{tic},
\code{gev} (each site's parameters, unless they change in time), \code{frechet} and \code{findings}.
\code{\link{return_level}}, \code{return_level_interval}, \code{predict}, \code{to_frechet},
\code{from_frechet}, \code{\link{probability_ratio}}, \code{\link{compare_fits}}, \code{anova},
\code{coef}, \code{vcov} and \code{confint} take it.

\code{cross_validate} gives a row for each fold. Lower is better for \code{crps} (the continuous
ranked probability score), \code{quantile_score} (the loss of the 20-block level) and
\code{log_score}. \code{count} is the number of held-out values, and \code{impossible} the number
outside their law's range.
}
\examples{
if (has_maxstable_cy()) withAutoprint({
  pooled <- fit_margins(irish_wind(), margins = "pooled")
  return_level_interval(pooled, 150)
  compare_fits(pooled, alone = fit_margins(irish_wind()))
})
}
