anova.maxstable_fit <- function(object, ...) {
  states <- lapply(list(object, ...), state_of)
  if (length(states) < 2) {
    stop("anova tests a fit against a larger one: give two or more, the smallest first", call. = FALSE)
  }
  labels <- vapply(as.list(substitute(list(object, ...)))[-1], deparse, "", nlines = 1)
  tests <- mapply(
    function(smaller, larger) python("anova", smaller = smaller, larger = larger),
    states[-length(states)], states[-1]
  )
  columns <- c(
    Df = "df", Unadjusted = "unadjusted", Statistic = "statistic",
    "MC Error" = if (any(tests["mc_error", ] > 0)) "mc_error", "Pr(>Chi)" = "pvalue"
  )
  table <- rbind(NA, t(tests[columns, , drop = FALSE]))
  dimnames(table) <- list(make.unique(labels), names(columns))
  structure(as.data.frame(table),
    heading = "Likelihood-ratio tests, each against the row above, adjusted by the sandwich\n",
    class = c("anova", "data.frame")
  )
}

profile.maxstable_fit <- function(fitted, param, values = NULL, ...) {
  chkDots(...)
  python("profile", state = state_of(fitted), name = paste(param, collapse = ":"), values = values)
}
