\name{guide_epa}
\alias{guide_epa}
\alias{momentum_sga}
\title{Settings of a variational fit}
\description{
The Ewens-Pitman attraction guide, and stochastic gradient ascent with momentum, for
\code{\link{fit_maxstable}}. What is \code{NULL} is chosen from the data.
}
\usage{
guide_epa(alpha = NULL, delta = NULL, rho = NULL, distance = "values")
momentum_sga(learning_rate = NULL, momentum = 0.9,
  guide_learning_rate = NULL, precondition = TRUE)
}
\arguments{
  \item{alpha, delta, rho}{Where the guide's training starts.}
  \item{distance}{\code{"values"} or \code{"sites"}: between what the guide measures distance.}
  \item{learning_rate, guide_learning_rate}{The step sizes of the model and of the guide.}
  \item{momentum}{The share of the velocity that is kept.}
  \item{precondition}{Whether to divide the gradient by the measured curvature.}
}
\value{
A list.
}
\examples{
if (has_maxstable_cy()) withAutoprint({
  z <- rmaxstable(30, 4, "logistic", theta = 0.6, rng = 1)
  fit_maxstable(z, cov.mod = "logistic", margins = "frechet", guide = guide_epa())
})
}
