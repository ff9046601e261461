bootstrap_maxstable <- function(fit, reps, statistic = NULL, rng = NULL, progress = NULL) {
  state <- state_of(fit)
  estimate <- coef(fit)
  ask <- NULL
  if (!is.null(statistic)) {
    statistic <- match.fun(statistic)
    value <- statistic(fit)
    if (!is.numeric(value) || !length(value)) stop("statistic must return numbers", call. = FALSE)
    ask <- function(replicate) {
      again <- as.double(statistic(structure(replicate, class = "maxstable_fit")))
      if (length(again) != length(value)) {
        stop("statistic must return as many numbers for each replicate as for the fit", call. = FALSE)
      }
      again
    }
    labels <- if (is.null(names(value))) names(c(statistic = c(value))) else names(value)
    estimate <- c(estimate, stats::setNames(as.double(value), labels))
  }
  found <- python("bootstrap",
    state = state, reps = reps, rng = seed_of(rng), progress = progress, .ask = ask
  )
  replicates <- matrix(c(found$params, found$statistic), reps, length(estimate))
  colnames(replicates) <- names(estimate)
  structure(
    c(
      list(coefficients = estimate, replicates = replicates),
      found[c("failed", "on_boundary", "doubtful", "messages")]
    ),
    class = "maxstable_bootstrap"
  )
}

percentiles <- function(draws, parm, level) {
  ends <- apply(draws, 2, stats::quantile, tails(level), na.rm = TRUE)
  labelled(t(ends), parm, level)
}

confint.maxstable_bootstrap <- function(object, parm, level = 0.95, ...) {
  percentiles(object$replicates, parm, level)
}

vcov.maxstable_bootstrap <- function(object, ...) {
  stats::cov(object$replicates, use = "pairwise.complete.obs")
}

print.maxstable_bootstrap <- function(x, digits = 4, ...) {
  cat(sprintf(
    "Bootstrap: %d replicates, %d failed, %d on a boundary\n\n",
    nrow(x$replicates), x$failed, x$on_boundary
  ))
  print(cbind(Estimate = coef(x), "Std. Error" = sqrt(diag(vcov(x))), confint(x)), digits = digits)
  invisible(x)
}

# R's distributions, with R's arguments, as those of scipy.stats.
distributions <- list(
  beta = function(shape1, shape2) list(scipy = "beta", a = shape1, b = shape2),
  cauchy = function(location = 0, scale = 1) list(scipy = "cauchy", loc = location, scale = scale),
  exp = function(rate = 1) list(scipy = "expon", scale = 1 / rate),
  gamma = function(shape, rate = 1, scale = 1 / rate) list(scipy = "gamma", a = shape, scale = scale),
  lnorm = function(meanlog = 0, sdlog = 1) list(scipy = "lognorm", s = sdlog, scale = exp(meanlog)),
  norm = function(mean = 0, sd = 1) list(scipy = "norm", loc = mean, scale = sd),
  unif = function(min = 0, max = 1) list(scipy = "uniform", loc = min, scale = max - min),
  weibull = function(shape, scale = 1) list(scipy = "weibull_min", c = shape, scale = scale)
)

prior <- function(distribution, ...) {
  lapply(distributions[[match.arg(distribution, names(distributions))]](...), unname)
}

fit_posterior <- function(fit, priors = NULL, draws = 4000, method = "auto", samples = NULL,
                          maxiter = NULL, tol = NULL, rng = NULL, workers = -1, progress = NULL) {
  found <- python("posterior",
    state = state_of(fit), priors = priors, draws = draws, method = method, samples = samples,
    maxiter = maxiter, tol = tol, rng = seed_of(rng), workers = workers, progress = progress
  )
  structure(found, class = "maxstable_posterior")
}

vcov.maxstable_posterior <- function(object, ...) object$var.cov

as.matrix.maxstable_posterior <- function(x, ...) x$draws

confint.maxstable_posterior <- function(object, parm, level = 0.95, ...) {
  percentiles(object$draws, parm, level)
}

summary.maxstable_posterior <- function(object, level = 0.95, ...) {
  cbind(Mean = coef(object), SD = sqrt(diag(vcov(object))), confint(object, level = level))
}

print.maxstable_posterior <- function(x, digits = 4, ...) {
  cat("Variational posterior, with the margins taken as known\n")
  if (!x$converged) cat("Not converged:", x$message, "\n")
  cat(sprintf("Prior of %s: %s\n", names(x$priors), x$priors), "\n", sep = "")
  print(summary(x), digits = digits)
  invisible(x)
}

plot.maxstable_posterior <- function(x, level = 0.95, ...) {
  old <- graphics::par(mfrow = grDevices::n2mfrow(ncol(x$draws)))
  on.exit(graphics::par(old))
  for (name in colnames(x$draws)) {
    graphics::plot(stats::density(x$draws[, name]), main = "", xlab = name, ...)
    graphics::abline(v = confint(x, name, level), lty = 2)
  }
  invisible(x)
}
