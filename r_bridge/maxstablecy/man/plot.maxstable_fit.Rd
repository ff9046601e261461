\name{plot.maxstable_fit}
\alias{plot.maxstable_fit}
\title{Plot a fit}
\description{
By default, empirical and fitted extremal coefficients against distance, in base graphics. The
figures that \code{which} names are drawn by matplotlib, which Python then needs.
}
\usage{
\method{plot}{maxstable_fit}(x, which = NULL, ..., file = NULL, rng = NULL)
}
\arguments{
  \item{x}{A result of \code{\link{fit_maxstable}}.}
  \item{which}{\code{"diagnostics"} (a page of them), \code{"return_level"} (a map),
    \code{"return_curve"}, \code{"margins"}, \code{"exceedance_counts"},
    \code{"extremal_coefficients"}, \code{"qq"}, \code{"trace"}, \code{"profile"},
    \code{"partition"}, \code{"concurrence"} or \code{"simulation"}.}
  \item{\dots}{Graphical parameters; or with \code{which}, what that figure takes: \code{period},
    \code{coord} and \code{at} (return_level); \code{sites} and \code{at} (return_curve);
    \code{period} (exceedance_counts); \code{sites} (qq); \code{name} (profile); \code{block}
    (partition); \code{site} (concurrence); \code{given} and \code{at} (simulation).}
  \item{file}{With \code{which}: a PDF, SVG or PNG file to write, in place of an image on the device.}
  \item{rng}{A seed. By default one is drawn from R's generator, so that \code{set.seed} governs it.}
}
\value{
\code{x}, invisibly.
}
\examples{
if (has_maxstable_cy()) withAutoprint({
  fit <- fit_maxstable(irish_wind(), method = "pairwise")
  plot(fit)
})
}
