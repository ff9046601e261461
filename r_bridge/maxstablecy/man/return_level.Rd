\name{return_level}
\alias{return_level}
\alias{exceedance_probability}
\alias{simulate.maxstable_fit}
\title{Risk and simulation from a fit}
\description{
Levels, joint probabilities and simulated blocks, on the data's scale. They take the fit as known:
\code{\link{bootstrap_maxstable}} gives intervals.
}
\usage{
return_level(fit, period, coord = NULL)
exceedance_probability(fit, levels, how = "any", rng = NULL)
\method{simulate}{maxstable_fit}(object, nsim = 1, seed = NULL, coord = NULL,
  given = NULL, scale = "auto", ...)
}
\arguments{
  \item{fit, object}{A result of \code{\link{fit_maxstable}}.}
  \item{period}{Return periods, in blocks.}
  \item{coord}{New places, described as the sites were, with any covariates of the margins.}
  \item{levels}{One level for all sites, one for each (\code{NA} leaves it out), or some by name.}
  \item{how}{Whether \code{"any"} or \code{"all"} of the levels are exceeded in one block.}
  \item{rng}{A seed. By default the fit's own.}
  \item{nsim}{The number of blocks.}
  \item{seed}{A seed. By default one is drawn from R's generator, so that \code{set.seed} governs it.}
  \item{given}{Values to condition on: one for each site (\code{NA} if unknown), or some by name.}
  \item{scale}{\code{"data"}, \code{"frechet"}, or \code{"auto"}: the data's where the margins
    reach, else unit Frechet with a warning.}
  \item{\dots}{Nothing more is taken.}
}
\value{
Levels by site, or a matrix of periods by sites; a probability, with its Monte Carlo standard error
in the attribute \code{error}; a matrix of blocks by places, with the attribute \code{scale}.
}
\examples{
if (has_maxstable_cy()) withAutoprint({
  fit <- fit_maxstable(irish_wind(), method = "pairwise")
  exceedance_probability(fit, return_level(fit, 30), "all")
  simulate(fit, 2)
})
}
