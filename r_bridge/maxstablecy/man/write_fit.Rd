\name{write_fit}
\alias{write_fit}
\alias{read_fit}
\title{Exchange a fit with Python or the command line}
\description{
Writes and reads the JSON file of Python's \code{save} and of \code{maxstable fit --save}. It holds
the data too. Within R, \code{\link{saveRDS}} keeps any result.
}
\usage{
write_fit(fit, file)
read_fit(file)
}
\arguments{
  \item{fit}{A result of \code{\link{fit_maxstable}}.}
  \item{file}{The file's path. One that exists is replaced only once the new one is whole.}
}
\value{The path, invisibly; and a fit.}
\examples{
if (has_maxstable_cy()) withAutoprint({
  file <- write_fit(fit_maxstable(irish_wind(), method = "pairwise"), tempfile())
  read_fit(file)
})
}
