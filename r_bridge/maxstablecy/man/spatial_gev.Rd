\name{spatial_gev}
\alias{spatial_gev}
\title{Margins from formulas}
\description{
Describes a GEV whose parameters follow formulas, for the argument \code{margins} of
\code{\link{fit_maxstable}}. It does what \code{loc.form} and its kin do, and more.
}
\usage{
spatial_gev(loc = ~1, scale = ~1, shape = ~1, log_scale = FALSE, factor = NULL)
}
\arguments{
  \item{loc, scale, shape}{Formulas in the coordinates and in the covariates of sites and of blocks.
    The term \code{site} gives each site its own value, \code{field()} adds a smooth surface, and
    \code{year} is there if the rows' names give it.}
  \item{log_scale}{Whether the formula for the scale is that of its logarithm.}
  \item{factor}{A formula whose exponential multiplies both the loc and the scale, as is usual for a
    trend in rainfall.}
}
\value{A list of the formulas as text.}
\examples{
margins <- spatial_gev(~site, ~site, factor = ~ I(year - 1970))
if (has_maxstable_cy()) withAutoprint({
  fit <- fit_maxstable(irish_wind(), margins = margins, method = "pairwise")
  probability_ratio(fit, c(DUB = 28), at = c(year = 1978), against = c(year = 1961))
})
}
