likelihoods <- c(
  vi = "full likelihood (variational)", exact = "full likelihood (exact)",
  pairwise = "pairwise likelihood", "stephenson-tawn" = "Stephenson-Tawn likelihood"
)

describe <- function(x) {
  cat(x$family, if (!is.null(x$correlation)) paste0(" (", x$correlation, ")"),
    " model, fitted by ", likelihoods[[x$method]], "\n",
    x$nobs, " blocks at ", ncol(x$data$data), " sites, ", x$margins, " margins",
    if (isTRUE(x$joint)) " in the same likelihood",
    if (x$data$lonlat) ", distances in km", "\n",
    sep = ""
  )
  if (!x$converged) cat("Not converged:", x$message, "\n")
  cat("\n")
}

print.maxstable_fit <- function(x, digits = 4, ...) {
  describe(x)
  print(rbind(Estimate = coef(x), "Std. Error" = x$std.err), digits = digits)
  invisible(x)
}

summary.maxstable_fit <- function(object, level = 0.95, ...) {
  table <- cbind(
    Estimate = coef(object), "Std. Error" = object$std.err,
    Bias = if (object$margins != "frechet" && !isTRUE(object$joint)) object$bias,
    "MC Error" = if (object$method == "vi") object$mc.error, confint(object, level = level)
  )
  criteria <- c(
    "Log-likelihood" = object$logLik,
    if (object$method != "pairwise") c(AIC = AIC(object), BIC = BIC(object)),
    TIC = object$tic
  )
  structure(
    list(fit = object, coefficients = table, criteria = criteria),
    class = "summary.maxstable_fit"
  )
}

print.summary.maxstable_fit <- function(x, digits = 4, ...) {
  fit <- x$fit
  describe(fit)
  print(x$coefficients, digits = digits)
  fixed <- fit$param[setdiff(names(fit$param), names(coef(fit)))]
  cat("\n")
  if (length(fixed)) cat("Held fixed:", toString(paste(names(fixed), "=", fixed)), "\n")
  cat(toString(sprintf("%s: %.2f", names(x$criteria), x$criteria)), "\n")
  if (isTRUE(fit$logLik.se >= 0.005)) {
    cat("Monte Carlo error of the log-likelihood:", signif(fit$logLik.se, 2), "\n")
  }
  # A fit kept from an earlier release has no statement of its own.
  assumed <- c(fit$assumptions, "Standard errors take the margins as known: fit the model again.")
  cat(strwrap(assumed[[1]]), sep = "\n")
  if (!is.null(fit$shift)) cat(strwrap(paste0("Warning: ", fit$shift, ".")), sep = "\n")
  if (NROW(fit$findings)) print(as_findings(fit$findings))
  invisible(x)
}

vcov.maxstable_fit <- function(object, known_margins = FALSE, ...) {
  if (known_margins && !is.null(object$var.cov.known)) object$var.cov.known else object$var.cov
}

nobs.maxstable_fit <- function(object, ...) object$nobs

confint.maxstable_fit <- function(object, parm, level = 0.95, known_margins = FALSE, ...) {
  tails(level)
  ends <- if (level == 0.95 && isFALSE(known_margins) && !is.null(object$conf.int)) {
    object$conf.int
  } else {
    python("conf_int", state = object$state, alpha = 1 - level, known_margins = known_margins)
  }
  labelled(ends, parm, level)
}

tails <- function(level) {
  if (!is.numeric(level) || !isTRUE(level > 0 & level < 1)) {
    stop("level must be one number between 0 and 1", call. = FALSE)
  }
  c(1 - level, 1 + level) / 2
}

labelled <- function(ends, parm, level) {
  colnames(ends) <- paste(signif(100 * tails(level), 4), "%")
  if (missing(parm)) ends else ends[parm, , drop = FALSE]
}

logLik.maxstable_fit <- function(object, ...) {
  structure(object$logLik, df = max(object$df, length(coef(object))), nobs = object$nobs, class = "logLik")
}

refuse_pairwise <- function(...) {
  for (fit in list(...)) {
    if (inherits(fit, "maxstable_fit") && fit$method == "pairwise") {
      stop("a pairwise likelihood has no AIC or BIC: use fit$tic", call. = FALSE)
    }
  }
}

AIC.maxstable_fit <- function(object, ..., k = 2) {
  refuse_pairwise(object, ...)
  NextMethod()
}

BIC.maxstable_fit <- function(object, ...) {
  refuse_pairwise(object, ...)
  NextMethod()
}

simulate.maxstable_fit <- function(object, nsim = 1, seed = NULL, coord = NULL, given = NULL,
                                   scale = "auto", ..., at = NULL) {
  found <- python("simulate",
    state = object$state, n = nsim, coord = coord, given = given, scale = scale,
    rng = seed_of(seed), at = at, ...
  )
  structure(found$draws, scale = found$scale)
}
