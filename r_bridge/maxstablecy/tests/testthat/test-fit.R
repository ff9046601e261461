test_that("the pairwise likelihood is the Husler-Reiss one, and the fit is its maximum", {
  by_hand <- function(range) {
    sum(utils::combn(4, 2, function(pair) {
      a <- sqrt(2 * c(dist(coord[pair, ])) / range)
      s <- z[, pair[1]]
      t <- z[, pair[2]]
      w <- a / 2 + log(t / s) / a
      density <- (pnorm(w) * pnorm(a - w) + t * dnorm(w) / a) / (s * t)^2
      sum(log(density) - pnorm(w) / s - pnorm(a - w) / t, na.rm = TRUE)
    }))
  }
  expect_equal(
    loglik_maxstable(z, coord, range = 2, smooth = 1, method = "pairwise", margins = "frechet"),
    by_hand(2)
  )
  best <- optimize(by_hand, c(0.5, 20), maximum = TRUE)$maximum
  expect_equal(coef(pairwise(smooth = 1)), c(range = best), tolerance = 1e-3)
})

test_that("every form of the data gives one fit", {
  expected <- coef(pairwise())
  same <- function(...) expect_equal(coef(pairwise(...)), expected, tolerance = 1e-4)
  same(unname(z), unname(coord))
  same(data.frame(year = 1981:2020, z), as.data.frame(coord))
  same(z, coord[4:1, ])
  same(data.frame(unname(z)), `rownames<-`(coord, c(3, 1, 2, 4)))
  same(z, `colnames<-`(coord, c("u", "w")))
  same(z, cbind(lon = coord[, 1] + 600, lat = coord[, 2] + 200, alt = 100 * 1:4))
  same(z, `colnames<-`(coord, c("lon", "lat")), lonlat = FALSE)
  same(start = list(range = 1, smooth = 1.5))
  degrees <- coef(pairwise(z, `colnames<-`(coord, c("lon", "lat"))))
  expect_equal(degrees[["range"]], 111.2 * expected[["range"]], tolerance = 0.01)
})

test_that("SpatialExtremes' names choose the model, and naming a parameter fixes it", {
  t <- pairwise(cov.mod = "twhitmat", DoF = 3, smooth = c(smooth = 0.5))
  expect_identical(c(t$family, t$correlation, names(coef(t))), c("ExtremalT", "whitmat", "range"))
  expect_identical(t$param[["dof"]], 3)
  expect_named(coef(pairwise(cov.mod = "gauss")), c("cov11", "cov12", "cov22"))
  expect_named(coef(pairwise(cov.mod = "cauchy", range = 9, smooth = 1, nugget = NA)), "nugget")
})

test_that("set.seed makes a variational fit repeatable, near the exact one", {
  again <- function(seed) {
    set.seed(seed)
    fit_maxstable(rain, coord, smooth = 1, method = "vi")
  }
  first <- again(1)
  expect_identical(coef(again(1)), coef(first))
  expect_false(identical(coef(again(2)), coef(first)))
  expect_lt(abs(coef(first) - coef(fit)), 0.5 * fit$std.err)
})

test_that("the EPA guide and the Stephenson-Tawn likelihood are reached", {
  drawn <- rmaxstable(60, 4, "logistic", theta = 0.6, partitions = TRUE, rng = 1)
  logistic <- function(...) {
    fit_maxstable(drawn$z, cov.mod = "logistic", margins = "frechet", rng = 1, ...)
  }
  epa <- logistic(guide = guide_epa(alpha = 1), optimizer = momentum_sga(momentum = 0.8))
  known <- logistic(method = "stephenson-tawn", partitions = drawn$partitions)
  expect_identical(c(epa$method, known$method), c("vi", "stephenson-tawn"))
  for (found in list(epa, known)) expect_lt(abs(coef(found) - 0.6), 3 * found$std.err)
})

test_that("rank margins and trend surfaces are reached", {
  ranked <- fit_maxstable(rain, coord, method = "pairwise", margins = "rank")
  expect_equal(unname(ranked$frechet[, "a"]), -1 / log(rank(rain[, "a"]) / 41))
  km <- cbind(lon = coord[, 1] + 600, lat = coord[, 2])
  trend <- fit_maxstable(rain, km, "brown", y ~ lon + I(h^2), y ~ 1, y ~ 1,
    marg.cov = cbind(h = c(1, 3, 2, 1)), method = "pairwise"
  )
  expect_identical(nrow(trend$surfaces), 5L)
  slope <- trend$surfaces[trend$surfaces$term == "lon", ]
  expect_lt(abs(slope[[3]] - 1), 3 * slope[[4]])
  places <- cbind(lon = c(600, 603), lat = 0, h = 1)
  expect_equal(diff(return_level(trend, 50, places)), 3 * slope[[3]], ignore_attr = TRUE)
})

test_that("a callback sees the parameters, can stop the fit, and keeps its own errors", {
  seen <- NULL
  expect_warning(pairwise(callback = function(params) {
    seen <<- rbind(seen, params)
    nrow(seen) < 2
  }))
  expect_identical(colnames(seen), c("range", "smooth"))
  expect_identical(nrow(seen), 2L)
  expect_error(pairwise(callback = function(params) stop("mine")), "^mine$")
})

test_that("the logistic law has its closed form", {
  expect_equal(pmaxstable(c(1, 2), cov.mod = "logistic", theta = 0.5), exp(-sqrt(1.25)))
  expect_equal(dmaxstable(c(1, 2), cov.mod = "logistic", theta = 1), exp(-1.5) / 4)
})

test_that("densities follow the sites' names, and add up to the log-likelihood", {
  each <- dmaxstable(z, coord[c(2, 1, 4, 3), ], range = 3, smooth = 1, log = TRUE, rng = 1)
  total <- loglik_maxstable(z, coord, range = 3, smooth = 1, margins = "frechet", rng = 1)
  expect_equal(sum(each), total, tolerance = 1e-4)
})
