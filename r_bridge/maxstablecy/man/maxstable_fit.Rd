\name{maxstable_fit}
\alias{maxstable_fit}
\alias{print.summary.maxstable_fit}
\alias{print.maxstable_fit}
\alias{summary.maxstable_fit}
\alias{vcov.maxstable_fit}
\alias{confint.maxstable_fit}
\alias{logLik.maxstable_fit}
\alias{nobs.maxstable_fit}
\alias{AIC.maxstable_fit}
\alias{BIC.maxstable_fit}
\title{Methods for a fit}
\description{
These and \code{coef} need no Python, except for intervals at a level other than 0.95 or with known
margins. Standard errors and intervals carry the error of the estimated margins. Intervals also allow
for the bias that those cause, the fit's element \code{bias}, and respect each parameter's range.

A pairwise fit has no AIC or BIC: use its element \code{tic}.
}
\usage{
\method{print}{maxstable_fit}(x, digits = 4, ...)
\method{summary}{maxstable_fit}(object, level = 0.95, ...)
\method{vcov}{maxstable_fit}(object, known_margins = FALSE, ...)
\method{confint}{maxstable_fit}(object, parm, level = 0.95, known_margins = FALSE, ...)
\method{logLik}{maxstable_fit}(object, ...)
\method{nobs}{maxstable_fit}(object, ...)
\method{AIC}{maxstable_fit}(object, ..., k = 2)
\method{BIC}{maxstable_fit}(object, ...)
}
\arguments{
  \item{x, object}{A result of \code{\link{fit_maxstable}}.}
  \item{digits}{Significant digits.}
  \item{level}{The confidence level.}
  \item{known_margins}{Whether to leave out the margins' error, as SpatialExtremes does.}
  \item{parm}{Names or numbers of parameters. By default all.}
  \item{k}{The penalty for each parameter.}
  \item{\dots}{For \code{AIC} and \code{BIC}, more fits.}
}
\value{
As for the generics. The summary is a list with \code{coefficients}, \code{criteria} and \code{fit}.
}
\examples{
if (has_maxstable_cy()) withAutoprint({
  fit <- fit_maxstable(irish_wind(), method = "pairwise")
  summary(fit)
})
}
