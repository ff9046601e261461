\name{anova.maxstable_fit}
\alias{anova.maxstable_fit}
\alias{profile.maxstable_fit}
\title{Test nested models, and profile a parameter}
\description{
\code{anova} asks whether a larger model is needed, by the ratio of two likelihoods. The ratio is
adjusted by the sandwich, so the test holds for a pairwise likelihood and with estimated margins.
\code{profile} holds one parameter at each of some values, fits the others again, and tests each
value in that way. \code{plot(fit, "profile", name = param)} draws it.
}
\usage{
\method{anova}{maxstable_fit}(object, ...)

\method{profile}{maxstable_fit}(fitted, param, values = NULL, ...)
}
\arguments{
  \item{object, fitted}{A result of \code{\link{fit_maxstable}}.}
  \item{\dots}{For \code{anova}, further fits of the same data by the same method. Each has the one
    before as a special case, with more parameters of the dependence or more terms in the margins.
    Only fits with \code{fit.marge = TRUE} may differ in both. \code{profile} takes none.}
  \item{param}{A parameter of the dependence, or a coefficient of the margins such as
    \code{"loc:time"}.}
  \item{values}{Where to hold it. By default they span 3 standard errors on each side.}
}
\value{
\code{anova} gives a table with a row for each fit: the number of parameters tested, twice the log
of the ratio, the adjusted statistic, its Monte Carlo error if it has one, and the p-value.

\code{profile} gives a data frame with a row for each value: the parameters, the log-likelihood
\code{llf} with its Monte Carlo error \code{llf_se}, and the test's \code{statistic} and
\code{pvalue}. The values whose p-value is above 0.05 make a 95\% interval.
}
\seealso{\code{\link{compare_fits}} ranks models that are not nested.}
\examples{
if (has_maxstable_cy()) withAutoprint({
  wind <- irish_wind()
  held <- fit_maxstable(wind, smooth = 1, method = "pairwise")
  free <- fit_maxstable(wind, method = "pairwise")
  anova(held, free)
  profile(free, "smooth", c(0.5, 0.75, 1))
})
}
