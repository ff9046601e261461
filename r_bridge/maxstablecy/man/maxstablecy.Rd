\name{maxstablecy}
\alias{maxstablecy}
\alias{maxstablecy-package}
\alias{has_maxstable_cy}
\alias{irish_wind}
\title{Max-stable processes by full likelihood}
\description{
An R front end to the Python package maxstable_cy. Start at \code{\link{fit_maxstable}}.
}
\usage{
has_maxstable_cy()
irish_wind()
}
\details{
Install the Python package with pip, and set the environment variable \env{RETICULATE_PYTHON} to
that environment's python before Python starts, which is at the first call.

Python's errors and warnings arrive as conditions of class \code{"maxstable_error"} and
\code{"maxstable_warning"}, with the Python class in the element \code{python_class}.
}
\value{
\code{has_maxstable_cy} starts Python and says whether it has the package.

\code{irish_wind} gives 54 monthly maxima of winter wind speed, in knots, at 12 Irish stations: a
list of class \code{"maxima"} with \code{data}, \code{coord}, \code{lonlat}, \code{covariates} and
\code{partitions}. The daily data are from Haslett and Raftery (1989), Applied Statistics 38, 1-50.
}
\examples{
if (has_maxstable_cy()) withAutoprint({
  str(irish_wind())
})
}
