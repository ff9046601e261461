coord <- cbind(x = c(0, 1, 2, 3), y = c(0, 2, 1, 3))
rownames(coord) <- c("a", "b", "c", "d")
z <- rmaxstable(40, coord, "brown", range = 3, smooth = 1, rng = 1)
z[2, 3] <- NA
rain <- 30 + 5 * log(z) + rep(coord[, "x"], each = 40)

pairwise <- function(data = z, sites = coord, ...) {
  fit_maxstable(data, sites, ..., method = "pairwise", margins = "frechet")
}
fit <- fit_maxstable(rain, coord, smooth = 1, rng = 1)
