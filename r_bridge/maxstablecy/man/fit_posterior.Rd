\name{fit_posterior}
\alias{fit_posterior}
\alias{prior}
\alias{print.maxstable_posterior}
\alias{summary.maxstable_posterior}
\alias{vcov.maxstable_posterior}
\alias{confint.maxstable_posterior}
\alias{as.matrix.maxstable_posterior}
\alias{plot.maxstable_posterior}
\title{Bayesian fit}
\description{
A variational posterior of the dependence parameters of a fit's model, with the margins taken as known.
}
\usage{
fit_posterior(fit, priors = NULL, draws = 4000, method = "auto",
  samples = NULL, maxiter = NULL, tol = NULL, rng = NULL, workers = -1,
  progress = NULL)
prior(distribution, ...)
}
\arguments{
  \item{fit}{A result of \code{\link{fit_maxstable}}, by any method. Only its model is used.}
  \item{priors}{A list of \code{prior}s by parameter. A parameter left out gets a weak one.}
  \item{draws}{The number of posterior draws to keep.}
  \item{method, samples, maxiter, tol, rng, workers, progress}{As for \code{\link{fit_maxstable}}.}
  \item{distribution}{\code{"beta"}, \code{"cauchy"}, \code{"exp"}, \code{"gamma"}, \code{"lnorm"},
    \code{"norm"}, \code{"unif"} or \code{"weibull"}.}
  \item{\dots}{Its arguments, as in \code{dgamma} and the like.}
}
\value{
A plain list with methods for \code{print}, \code{summary}, \code{coef} (the mean), \code{vcov},
\code{confint} (quantiles of the draws), \code{as.matrix} (the draws) and \code{plot}.
}
\examples{
if (has_maxstable_cy()) withAutoprint({
  z <- rmaxstable(30, 4, "logistic", theta = 0.6, rng = 1)
  fit <- fit_maxstable(z, cov.mod = "logistic", margins = "frechet")
  fit_posterior(fit, list(theta = prior("beta", 2, 2)))
})
}
