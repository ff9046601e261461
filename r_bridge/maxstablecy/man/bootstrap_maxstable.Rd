\name{bootstrap_maxstable}
\alias{bootstrap_maxstable}
\alias{print.maxstable_bootstrap}
\alias{vcov.maxstable_bootstrap}
\alias{confint.maxstable_bootstrap}
\title{Bootstrap a fit}
\description{
Resamples the blocks and refits both the margins and the dependence, so that the percentile
intervals carry the error of both.
}
\usage{
bootstrap_maxstable(fit, reps, statistic = NULL, rng = NULL, progress = NULL)
\method{confint}{maxstable_bootstrap}(object, parm, level = 0.95, ...)
}
\arguments{
  \item{fit}{A result of \code{\link{fit_maxstable}}.}
  \item{reps}{The number of replicates.}
  \item{statistic}{A function from a fit to numbers, applied to each replicate. A replicate has its
    own margins, has no standard errors or likelihood, and lasts only during the call.}
  \item{rng}{A seed. By default one is drawn from R's generator, so that \code{set.seed} governs it.}
  \item{progress}{Whether to show a bar. By default, on a terminal.}
  \item{object}{A result of \code{bootstrap_maxstable}.}
  \item{parm, level, \dots}{As for \code{\link{confint}}.}
}
\value{
A plain list with methods for \code{print}, \code{coef}, \code{vcov} and \code{confint}.
\code{replicates} has a column for each parameter and statistic, and \code{NA} where a replicate
failed. \code{failed} and \code{on_boundary} are counts, and \code{messages} says why.
\code{doubtful} counts, by site, the replicates in which its GEV was doubtful.
}
\examples{
if (has_maxstable_cy()) withAutoprint({
  fit <- fit_maxstable(irish_wind(), method = "pairwise")
  bootstrap_maxstable(fit, 5, function(f) exceedance_probability(f, 35, "any"))
})
}
