\name{screen_maxima}
\alias{screen_maxima}
\alias{print.maxstable_findings}
\title{What looks wrong in block maxima}
\description{
Looks for lost decimal marks, other units, zeros that stand for gaps, dry sites, copied series,
wrong coordinates, trends and serial dependence. The data are not changed.
\code{\link{fit_maxstable}} does this too: it gives one warning, and keeps what still applies under
its margins as \code{fit$findings}.
}
\usage{
screen_maxima(data, coord = NULL, lonlat = NULL)

\method{print}{maxstable_findings}(x, \dots)
}
\arguments{
  \item{data, coord, lonlat}{As for \code{\link{fit_maxstable}}.}
  \item{x}{A result of \code{screen_maxima}.}
  \item{\dots}{Passed on, if \code{x} has lost columns and prints as a data frame.}
}
\value{
A data frame with a row for each finding: its \code{kind}, \code{site}, \code{block}, and a
\code{message} with the evidence and the cure. \code{site} and \code{block} are \code{NA} where a
finding concerns them all.
}
\examples{
if (has_maxstable_cy()) withAutoprint({
  wind <- irish_wind()
  wind$data[5, "DUB"] <- 10 * wind$data[5, "DUB"]
  screen_maxima(wind)
})
}
