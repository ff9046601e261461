return_level <- function(fit, period, coord = NULL) {
  python("return_level", state = state_of(fit), period = period, coord = coord)
}

exceedance_probability <- function(fit, levels, how = "any", rng = NULL) {
  p <- python("exceedance_probability",
    state = state_of(fit), levels = levels, how = how, rng = rng
  )
  structure(p[1], error = p[2])
}
