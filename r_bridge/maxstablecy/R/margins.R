fit_margins <- function(data, coord = NULL, loc.form = NULL, scale.form = NULL, shape.form = NULL,
                        marg.cov = NULL, margins = "gev", lonlat = NULL, temp.cov = NULL,
                        temp.form.loc = NULL, temp.form.scale = NULL, temp.form.shape = NULL) {
  if (is.numeric(data) && length(dim(data)) < 2) data <- as.matrix(data)
  model <- model_of(
    data, coord, NULL, NULL, margins, lonlat, NULL, marg.cov,
    list(loc = loc.form, scale = scale.form, shape = shape.form), temp.cov,
    list(loc = temp.form.loc, scale = temp.form.scale, shape = temp.form.shape)
  )
  model[c("cov_mod", "fixed")] <- NULL
  structure(c(python("fit_margins", model = model), list(call = match.call())),
    class = "maxstable_margins"
  )
}

cross_validate <- function(fit, by = "block", folds = 5, rng = NULL) {
  python("cross_validate", state = state_of(fit), by = by, folds = folds, rng = seed_of(rng))
}

print.maxstable_margins <- function(x, ...) {
  cat(x$report, "\n", sep = "")
  invisible(x)
}

summary.maxstable_margins <- function(object, ...) object

vcov.maxstable_margins <- function(object, ...) python("margins_cov", state = state_of(object))

nobs.maxstable_margins <- function(object, ...) nrow(object$data$data)

plot.maxstable_margins <- function(x, which = "margins", ..., file = NULL) {
  plot.maxstable_fit(x, which, ..., file = file, rng = 0)
}
