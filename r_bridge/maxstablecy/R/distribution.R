rmaxstable <- function(n, coord, cov.mod = "brown", ..., lonlat = NULL, partitions = FALSE,
                       rng = NULL) {
  drawn <- python("draw",
    n = n, coord = coord, cov_mod = cov.mod, fixed = list(...), lonlat = lonlat,
    rng = seed_of(rng)
  )
  if (partitions) drawn else drawn$z
}

dmaxstable <- function(z, coord = NULL, cov.mod = "brown", ..., log = FALSE, partitions = NULL,
                       lonlat = NULL, effort = 1, rng = NULL, gradient = FALSE) {
  value <- python("evaluate",
    what = "logpdf", z = z, coord = coord, cov_mod = cov.mod, fixed = list(...),
    partitions = partitions, lonlat = lonlat, effort = effort, rng = seed_of(rng)
  )
  if (!log) value <- exp(value)
  if (gradient) {
    if (!is.null(partitions)) stop("there is no gradient with partitions", call. = FALSE)
    attr(value, "gradient") <- (if (log) 1 else value) * python("evaluate",
      what = "logpdf_gradient", z = z, coord = coord, cov_mod = cov.mod, fixed = list(...),
      lonlat = lonlat, effort = effort, rng = seed_of(rng)
    )
  }
  value
}

pmaxstable <- function(z, coord = NULL, cov.mod = "brown", ..., log.p = FALSE, lonlat = NULL,
                       effort = 1, rng = NULL) {
  value <- -python("evaluate",
    what = "exponent", z = z, coord = coord, cov_mod = cov.mod, fixed = list(...),
    lonlat = lonlat, effort = effort, rng = seed_of(rng)
  )
  if (log.p) value else exp(value)
}
