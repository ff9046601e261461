\name{rmaxstable}
\alias{rmaxstable}
\alias{dmaxstable}
\alias{pmaxstable}
\title{Max-stable distributions}
\description{
Exact simulation, the joint density and the joint distribution function, on the unit Frechet scale.
}
\usage{
rmaxstable(n, coord, cov.mod = "brown", ..., lonlat = NULL,
  partitions = FALSE, rng = NULL)
dmaxstable(z, coord = NULL, cov.mod = "brown", ..., log = FALSE,
  partitions = NULL, lonlat = NULL, effort = 1, rng = NULL,
  gradient = FALSE)
pmaxstable(z, coord = NULL, cov.mod = "brown", ..., log.p = FALSE,
  lonlat = NULL, effort = 1, rng = NULL)
}
\arguments{
  \item{n}{The number of blocks.}
  \item{z}{A vector, or a matrix with one row a block. \code{NA} leaves a site out.}
  \item{coord, cov.mod, lonlat}{As for \code{\link{fit_maxstable}}. To simulate the logistic
    model, \code{coord} may be the number of sites.}
  \item{\dots}{The parameters, by name.}
  \item{partitions}{Whether to return which sites share an event; for the density, such labels,
    which make it Stephenson and Tawn's.}
  \item{log, log.p}{Whether to give logarithms.}
  \item{effort}{A multiplier of the number of integration points or particles.}
  \item{gradient}{Whether to add the attribute \code{gradient}: the derivatives in \code{z}.}
  \item{rng}{A seed. By default one is drawn from R's generator, so that \code{set.seed} governs it.}
}
\value{
A matrix of blocks by sites, or a list of \code{z} and \code{partitions}; or one number a block.
}
\examples{
if (has_maxstable_cy()) withAutoprint({
  z <- rmaxstable(3, 1:4, "tpowexp", range = 3, smooth = 1, dof = 2)
  dmaxstable(z, 1:4, "tpowexp", range = 3, smooth = 1, dof = 2, log = TRUE)
})
}
