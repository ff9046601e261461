return_level <- function(fit, period, coord = NULL, at = NULL) {
  python("return_level", state = state_of(fit), period = period, coord = coord, at = at)
}

return_level_interval <- function(fit, period, coord = NULL, at = NULL, level = 0.95) {
  python("return_level_interval",
    state = state_of(fit), period = period, coord = coord, at = at, alpha = alpha_of(level)
  )
}

predict.maxstable_fit <- function(object, newdata = NULL, ret.per = NULL, at = NULL, ...) {
  chkDots(...)
  table <- python("predict", state = state_of(object), coord = newdata, at = at)
  for (period in ret.per) {
    name <- paste0("Q", format(period, scientific = FALSE))
    table[[name]] <- unname(return_level(object, period, newdata, at))
  }
  table
}

to_frechet <- function(fit, values, coord = NULL, at = NULL) {
  python("transform", state = state_of(fit), to = TRUE, values = values, coord = coord, at = at)
}

from_frechet <- function(fit, values, coord = NULL, at = NULL) {
  python("transform", state = state_of(fit), to = FALSE, values = values, coord = coord, at = at)
}

exceedance_probability <- function(fit, levels, how = "any", rng = NULL, coord = NULL, at = NULL,
                                   progress = NULL) {
  with_error(python("exceedance_probability",
    state = state_of(fit), levels = levels, how = how, rng = rng, coord = coord, at = at,
    progress = progress
  ))
}

return_level_of <- function(fit, statistic, period, coord = NULL, at = NULL, rng = NULL,
                            progress = NULL) {
  with_error(python("return_level_of",
    state = state_of(fit), period = period, coord = coord, at = at, rng = rng, progress = progress,
    .ask = match.fun(statistic)
  ))
}

probability_ratio <- function(fit, levels, at, against, how = "each", level = 0.95, rng = NULL) {
  python("probability_ratio",
    state = state_of(fit), levels = levels, at = at, against = against, how = how,
    alpha = alpha_of(level), rng = rng
  )
}

with_error <- function(found) structure(found[1], error = found[2])

alpha_of <- function(level) 2 * tails(level)[1]
