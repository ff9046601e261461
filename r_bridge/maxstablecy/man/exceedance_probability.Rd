\name{exceedance_probability}
\alias{exceedance_probability}
\alias{return_level_of}
\alias{probability_ratio}
\alias{simulate.maxstable_fit}
\title{Risk over an area}
\description{
The chance that several sites exceed their levels in one block; the return level of a basin mean or
a loss; how much likelier a trend has made an event; and simulated blocks. The maxima of one block
need not be simultaneous: they may come from different events.
}
\usage{
exceedance_probability(fit, levels, how = "any", rng = NULL, coord = NULL,
  at = NULL, progress = NULL)
return_level_of(fit, statistic, period, coord = NULL, at = NULL, rng = NULL,
  progress = NULL)
probability_ratio(fit, levels, at, against, how = "each", level = 0.95, rng = NULL)
\method{simulate}{maxstable_fit}(object, nsim = 1, seed = NULL, coord = NULL,
  given = NULL, scale = "auto", ..., at = NULL)
}
\arguments{
  \item{fit, object}{A result of \code{\link{fit_maxstable}}.}
  \item{levels}{One level for all sites, one for each (\code{NA} leaves it out), or some by name.}
  \item{how}{At how many sites: \code{"any"}, \code{"all"}, or a number k for at least k. A ratio
    also takes \code{"each"}, for the sites one by one.}
  \item{rng}{A seed. By default the fit's own.}
  \item{coord}{New places, described as the sites were, with any covariates of the margins.}
  \item{at, against}{If the margins have a trend, the climate to ask about, such as
    \code{c(year = 2020)}; and for a ratio, the climate to set it against. \code{simulate} also takes
    a data frame with a row for each block.}
  \item{progress}{Whether to show a bar. By default, for a slow simulation on a terminal.}
  \item{statistic}{A function from a matrix of simulated blocks by places to a number for each row,
    such as \code{rowMeans}. It must treat each row alone.}
  \item{period}{The return period, in blocks.}
  \item{level}{The confidence of the interval.}
  \item{nsim}{The number of blocks.}
  \item{seed}{A seed. By default one is drawn from R's generator, so that \code{set.seed} governs it.}
  \item{given}{Values to condition on: one for each site (\code{NA} if unknown), or some by name.}
  \item{scale}{\code{"data"}, \code{"frechet"}, or \code{"auto"}: the data's where the margins
    reach, else unit Frechet with a warning.}
  \item{\dots}{Nothing more is taken.}
}
\value{
A probability or a level is a number, with its Monte Carlo standard error in the attribute
\code{error}. It takes the fit as known: \code{\link{bootstrap_maxstable}} gives an interval.

A ratio is a data frame of \code{estimate}, \code{lower} and \code{upper}. A simulation is a matrix
of blocks by places, with the attribute \code{scale}.
}
\examples{
if (has_maxstable_cy()) withAutoprint({
  fit <- fit_maxstable(irish_wind(), method = "pairwise")
  exceedance_probability(fit, return_level(fit, 30), how = 5)
  return_level_of(fit, rowMeans, 30)
  simulate(fit, 2)
})
}
