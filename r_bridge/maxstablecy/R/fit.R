fit_maxstable <- function(data, coord = NULL, cov.mod = "brown", loc.form = NULL,
                          scale.form = NULL, shape.form = NULL, marg.cov = NULL, ...,
                          method = "auto", margins = "gev", lonlat = NULL, partitions = NULL,
                          start = NULL, start_params = start, guide = NULL, samples = NULL,
                          batch_size = NULL, optimizer = NULL, maxiter = NULL, tol = NULL,
                          cutoff = NULL, rng = NULL, workers = -1, progress = NULL,
                          callback = NULL, weights = NULL,
                          temp.cov = NULL, temp.form.loc = NULL, temp.form.scale = NULL,
                          temp.form.shape = NULL, fit.marge = FALSE, joint = fit.marge) {
  model <- model_of(
    data, coord, cov.mod, list(...), margins, lonlat, partitions, marg.cov,
    list(loc = loc.form, scale = scale.form, shape = shape.form), temp.cov,
    list(loc = temp.form.loc, scale = temp.form.scale, shape = temp.form.shape)
  )
  stops <- if (!is.null(callback)) {
    callback <- match.fun(callback)
    function(params) isFALSE(callback(params))
  }
  fit <- python("fit",
    model = model, method = method, start_params = start_params, guide = guide,
    samples = samples, batch_size = batch_size, optimizer = optimizer, maxiter = maxiter,
    tol = tol, cutoff = cutoff, rng = seed_of(rng), workers = workers, progress = progress,
    weights = weights, joint = joint, .ask = stops
  )
  structure(c(fit, list(call = match.call())), class = "maxstable_fit")
}

loglik_maxstable <- function(data, coord = NULL, cov.mod = "brown", loc.form = NULL,
                             scale.form = NULL, shape.form = NULL, marg.cov = NULL, ...,
                             method = "auto", margins = "gev", lonlat = NULL, partitions = NULL,
                             cutoff = NULL, effort = 1, rng = NULL, weights = NULL,
                             temp.cov = NULL, temp.form.loc = NULL, temp.form.scale = NULL,
                             temp.form.shape = NULL) {
  model <- model_of(
    data, coord, cov.mod, list(...), margins, lonlat, partitions, marg.cov,
    list(loc = loc.form, scale = scale.form, shape = shape.form), temp.cov,
    list(loc = temp.form.loc, scale = temp.form.scale, shape = temp.form.shape)
  )
  python("loglike",
    model = model, method = method, cutoff = cutoff, effort = effort, rng = seed_of(rng),
    weights = weights
  )
}

model_of <- function(data, coord, cov.mod, fixed, margins, lonlat, partitions, covariates, forms,
                     temp.cov = NULL, temp.forms = NULL) {
  forms <- lapply(Filter(Negate(is.null), c(forms, temp.forms)), right_side)
  if (length(forms)) {
    if (!identical(margins, "gev")) {
      stop("loc.form and its kin describe GEV margins: leave out margins", call. = FALSE)
    }
    margins <- lapply(split(unlist(forms), names(forms)), paste, collapse = " + ")
  }
  list(
    data = data, coord = coord, cov_mod = cov.mod, fixed = fixed, margins = margins,
    lonlat = lonlat, partitions = partitions, covariates = covariates, block_covariates = temp.cov
  )
}

spatial_gev <- function(loc = ~1, scale = ~1, shape = ~1, log_scale = FALSE, factor = NULL) {
  forms <- list(loc = loc, scale = scale, shape = shape, factor = factor)
  c(lapply(forms, right_side), list(log_scale = log_scale))
}

right_side <- function(form) {
  if (!inherits(form, "formula")) {
    return(form)
  }
  gsub("^", "**", deparse1(form[[length(form)]]), fixed = TRUE)
}

guide_epa <- function(alpha = NULL, delta = NULL, rho = NULL, distance = "values") {
  list(kind = "epa", alpha = alpha, delta = delta, rho = rho, distance = distance)
}

momentum_sga <- function(learning_rate = NULL, momentum = 0.9, guide_learning_rate = NULL,
                         precondition = TRUE) {
  list(
    kind = "momentum_sga", learning_rate = learning_rate, momentum = momentum,
    guide_learning_rate = guide_learning_rate, precondition = precondition
  )
}

irish_wind <- function() python("irish_wind")
