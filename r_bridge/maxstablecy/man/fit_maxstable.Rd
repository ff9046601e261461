\name{fit_maxstable}
\alias{fit_maxstable}
\alias{loglik_maxstable}
\title{Fit a max-stable model}
\description{
\code{fit_maxstable} fits the margins and then the dependence, by default by the full likelihood.
\code{loglik_maxstable} gives the log-likelihood of the unit Frechet values at given parameters.
}
\usage{
fit_maxstable(data, coord = NULL, cov.mod = "brown", loc.form = NULL,
  scale.form = NULL, shape.form = NULL, marg.cov = NULL, ...,
  method = "auto", margins = "gev", lonlat = NULL, partitions = NULL,
  start = NULL, start_params = start, guide = NULL, samples = NULL,
  batch_size = NULL, optimizer = NULL, maxiter = NULL, tol = NULL,
  cutoff = NULL, rng = NULL, workers = -1, progress = NULL, callback = NULL,
  weights = NULL,
  temp.cov = NULL, temp.form.loc = NULL, temp.form.scale = NULL,
  temp.form.shape = NULL, fit.marge = FALSE, joint = fit.marge)

loglik_maxstable(data, coord = NULL, cov.mod = "brown", loc.form = NULL,
  scale.form = NULL, shape.form = NULL, marg.cov = NULL, ...,
  method = "auto", margins = "gev", lonlat = NULL, partitions = NULL,
  cutoff = NULL, effort = 1, rng = NULL, weights = NULL,
  temp.cov = NULL, temp.form.loc = NULL, temp.form.scale = NULL,
  temp.form.shape = NULL)
}
\arguments{
  \item{data}{A matrix or data frame, one row a block and one column a site, with \code{NA} for gaps;
    or a list like \code{\link{irish_wind}()}.}
  \item{coord}{One row a site, in 1, 2 or 3 dimensions. Rows are matched to the sites by name where
    they share names, else by position. A column such as \code{alt} is a covariate, not an axis.}
  \item{cov.mod}{\code{"brown"}; \code{"gauss"} (Smith); \code{"logistic"}; or a correlation, one of
    \code{"powexp"}, \code{"whitmat"}, \code{"cauchy"}, \code{"caugen"} and \code{"bessel"}. Alone it
    means Schlather's model, after a \code{t} the extremal-t, and after a \code{g} the geometric
    Gaussian, as in \code{"twhitmat"} and \code{"gpowexp"}. The Python names work too.}
  \item{loc.form, scale.form, shape.form}{Formulas for GEV trend surfaces, in the columns of
    \code{coord} and \code{marg.cov}. One left out is a constant.}
  \item{marg.cov}{Covariates, one row a site.}
  \item{temp.cov}{Covariates that change with time, in named columns, one row a block.}
  \item{temp.form.loc, temp.form.scale, temp.form.shape}{Formulas in the columns of \code{temp.cov},
    which are added to \code{loc.form} and its kin.}
  \item{\dots}{Parameters to hold fixed: \code{range}, \code{smooth}, \code{nugget}, \code{dof} (or
    \code{DoF}), \code{ratio}, \code{angle}, \code{cov11}, \code{cov12}, \code{cov22},
    \code{theta}, \code{sigma2}, \code{smooth2}.
    By default \code{nugget = 0}, \code{ratio = 1} and \code{angle = 0}; give
    \code{NA} to estimate one. \code{loglik_maxstable} needs a value for every parameter.}
  \item{method}{\code{"vi"} or \code{"exact"} (the full likelihood), \code{"pairwise"} or
    \code{"stephenson-tawn"}. \code{"auto"} is exact where that is cheap, else variational, and
    pairwise for Smith's model.}
  \item{margins}{\code{"gev"} (at each site), \code{"pooled"} (each site borrows from the others),
    a \code{\link{spatial_gev}()}, \code{"rank"}, or \code{"frechet"} for data that are
    already unit Frechet, as \code{fitmaxstab} assumes.}
  \item{lonlat}{Whether \code{coord} is in degrees, which makes distances km. By default, whether its
    columns are named lon and lat and hold values that can be degrees.}
  \item{partitions}{Whole numbers shaped like \code{data}, equal where one event set the maxima.}
  \item{start, start_params}{Starting values by name. By default a pairwise estimate.}
  \item{guide}{\code{"sequential"}, \code{"epa"} or \code{\link{guide_epa}()}.}
  \item{samples, batch_size}{The Gibbs sweeps or EPA partitions for each block, and the blocks an iteration.}
  \item{optimizer}{A \code{\link{momentum_sga}()}.}
  \item{maxiter, tol}{A variational fit stops once its Monte Carlo error is below \code{tol} standard
    errors: by default 0.1 where that is cheap, and at most 0.25.
    With \code{tol = 0} it runs \code{maxiter} iterations.}
  \item{cutoff}{For the pairwise likelihood, the greatest distance of a pair.}
  \item{weights}{For the pairwise likelihood, a symmetric matrix of sites by sites, or a vector over
    the pairs in the order of \code{dist}, as \code{fitmaxstab} takes it.}
  \item{fit.marge, joint}{Whether to estimate the margins and the dependence in one likelihood. That
    narrows the intervals of return levels, but biases them if the model of the dependence is wrong.
    It takes \code{"gev"} margins, or formulas without \code{field()}.}
  \item{rng}{A seed. By default one is drawn from R's generator, so that \code{set.seed} governs it.}
  \item{workers}{The number of threads, which changes no number; -1 for all.}
  \item{progress}{Whether to show a bar. By default, on a terminal.}
  \item{callback}{A function of the parameters at each iteration. Returning \code{FALSE} stops the fit.}
  \item{effort}{A multiplier of the number of integration points or particles.}
}
\value{
A number, or a plain list of class \code{"maxstable_fit"} that survives \code{saveRDS} and has the
usual \link[=maxstable_fit]{methods}:
\item{coefficients, std.err, var.cov, conf.int, mc.error}{The estimates, their errors and
  intervals, which allow for the estimated margins, and their Monte Carlo errors.}
\item{bias, var.cov.known, assumptions}{The bias that estimating the margins causes, the covariance
  with the margins taken as known, and a sentence on what the errors allow for.}
\item{param, family, correlation}{Every parameter, fixed or not, and the model.}
\item{logLik, logLik.se, bound, tic}{The log-likelihood (the pairwise one for a pairwise fit), its
  Monte Carlo error, the variational bound, and Takeuchi's criterion.}
\item{joint, df}{Whether the margins were in the likelihood, and how many parameters that has.}
\item{shift}{A warning, if a joint fit has moved the margins further than chance allows.}
\item{method, converged, message, trace}{How the fit went.}
\item{data, nobs, frechet}{The data, the number of blocks, and the unit Frechet values.}
\item{margins, gev, surfaces}{The kind of margins, each site's GEV, and trend coefficients.}
\item{findings}{What is doubtful in the data or the margins, as from \code{\link{screen_maxima}}.}
\item{state}{The Python result as JSON. \code{\link{write_fit}} puts it in a file.}
}
\examples{
if (has_maxstable_cy()) withAutoprint({
  coord <- cbind(x = 1:4, y = c(0, 2, 1, 3))
  z <- rmaxstable(30, coord, "brown", range = 3, smooth = 1, rng = 1)
  fit_maxstable(z, coord, "brown", smooth = 1, margins = "frechet")
  loglik_maxstable(z, coord, range = 3, smooth = 1, margins = "frechet")
})
}
