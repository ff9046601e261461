write_fit <- function(fit, file) {
  python("write_fit", state = state_of(fit), file = path.expand(file))
  invisible(file)
}

read_fit <- function(file) {
  structure(python("read_fit", file = path.expand(file)), class = "maxstable_fit")
}
