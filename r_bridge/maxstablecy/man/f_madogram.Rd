\name{f_madogram}
\alias{f_madogram}
\alias{extremal_coefficients}
\alias{compare_fits}
\alias{sample_partitions}
\alias{concurrence}
\title{Checking and comparing fits}
\description{
Empirical and fitted extremal coefficients, a ranking of fits, and which maxima came from one event.
}
\usage{
f_madogram(data, coord = NULL, bins = NULL, margins = "rank", lonlat = NULL)
extremal_coefficients(fit)
compare_fits(..., by = NULL)
sample_partitions(fit, size, rng = NULL)
concurrence(fit, size = 200, rng = NULL)
}
\arguments{
  \item{data, coord, margins, lonlat}{As for \code{\link{fit_maxstable}}.}
  \item{bins}{A number of classes of distance, or their edges.}
  \item{fit}{A result of \code{\link{fit_maxstable}}.}
  \item{\dots}{Fits of the same data, margins and kind of likelihood.}
  \item{by}{\code{"aic"}, \code{"bic"} or \code{"tic"}. By default AIC, or TIC for pairwise fits.}
  \item{size}{The number of posterior draws of each block's partition.}
  \item{rng}{A seed. By default from R's generator; for \code{concurrence}, the fit's own.}
}
\value{
\code{f_madogram}: a data frame with a row for each pair or class. \code{extremal_coefficients}:
the same, with a column \code{fitted}. \code{compare_fits}: a data frame, the best fit first.
\code{sample_partitions}: an array of draws by blocks by sites, with labels from 1 and \code{NA} at
gaps. \code{concurrence}: for each pair, the share of blocks in which one event set both maxima.
}
\examples{
if (has_maxstable_cy()) withAutoprint({
  f_madogram(irish_wind(), bins = 4)
})
}
