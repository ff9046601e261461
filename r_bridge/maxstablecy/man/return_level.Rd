\name{return_level}
\alias{return_level}
\alias{return_level_interval}
\alias{predict.maxstable_fit}
\alias{to_frechet}
\alias{from_frechet}
\title{Return levels, and the GEV at any place}
\description{
The level that a site's maximum exceeds once in so many blocks on average, with its interval; the
GEV's parameters; and the map between the data's scale and the unit Frechet one.
}
\usage{
return_level(fit, period, coord = NULL, at = NULL)
return_level_interval(fit, period, coord = NULL, at = NULL, level = 0.95)
\method{predict}{maxstable_fit}(object, newdata = NULL, ret.per = NULL, at = NULL, ...)
to_frechet(fit, values, coord = NULL, at = NULL)
from_frechet(fit, values, coord = NULL, at = NULL)
}
\arguments{
  \item{fit, object}{A result of \code{\link{fit_maxstable}} or \code{\link{fit_margins}}.}
  \item{period, ret.per}{Return periods, in blocks. An interval takes one.}
  \item{coord, newdata}{New places, described as the sites were, with any covariates of the margins.
    They need \code{margins = "pooled"}, or formulas without the term \code{site}.}
  \item{at}{If the margins have a trend, the climate to ask about, such as \code{c(year = 2020)}.}
  \item{level}{The confidence of the intervals.}
  \item{values}{A vector with a value for each site, or for some by name; or a matrix of blocks by
    sites.}
  \item{\dots}{Nothing more is taken.}
}
\value{
\code{return_level} gives levels by site, or a matrix of periods by sites.
\code{return_level_interval} gives a data frame of \code{estimate}, \code{lower} and \code{upper}.
\code{predict} gives one of \code{loc}, \code{scale} and \code{shape}, with a column such as
\code{Q100} for each period. The transforms give the shape of \code{values}.
}
\seealso{\code{\link{exceedance_probability}} for several sites at once.}
\examples{
if (has_maxstable_cy()) withAutoprint({
  fit <- fit_maxstable(irish_wind(), margins = "pooled", method = "pairwise")
  return_level_interval(fit, 150)
  predict(fit, cbind(lon = -8, lat = 53), ret.per = c(30, 150))
})
}
