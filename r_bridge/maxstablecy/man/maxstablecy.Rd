\name{maxstablecy}
\alias{maxstablecy}
\alias{maxstablecy-package}
\alias{has_maxstable_cy}
\alias{install_maxstable_cy}
\alias{maxstable_config}
\alias{irish_wind}
\title{Max-stable processes by full likelihood}
\description{
An R front end to the Python package maxstable_cy. Start at \code{\link{fit_maxstable}}.
}
\usage{
install_maxstable_cy(source, python = Sys.which("python3"))
has_maxstable_cy()
maxstable_config()
irish_wind()
}
\arguments{
  \item{source}{The folder of maxstable_cy's sources, or a wheel that was built from them.}
  \item{python}{A Python of version 3.10 or later, with its headers.}
}
\details{
Run \code{install_maxstable_cy} once. It compiles the Python package into the virtual environment
\code{"r-maxstablecy"}, which later sessions find by themselves. To use another Python, set the
environment variable \env{RETICULATE_PYTHON} before the first call.

Python's errors and warnings arrive as conditions of class \code{"maxstable_error"} and
\code{"maxstable_warning"}, with the Python class in the element \code{python_class}.
}
\value{
\code{has_maxstable_cy} starts Python and says whether it has the package. \code{maxstable_config}
prints the versions and the number of threads.

\code{irish_wind} gives 54 monthly maxima of winter wind speed, in knots, at 12 Irish stations: a
list of class \code{"maxima"} with \code{data}, \code{coord}, \code{lonlat}, \code{covariates} and
\code{partitions}. The daily data are from Haslett and Raftery (1989), Applied Statistics 38, 1-50.
}
\examples{
if (has_maxstable_cy()) withAutoprint({
  str(irish_wind())
})
}
