warming <- data.frame(warming = seq(0, 1, length.out = 40))
wetter <- rain + 6 * warming$warming
trend <- fit_maxstable(wetter, coord,
  smooth = 1, loc.form = ~x, temp.cov = warming, temp.form.loc = ~warming, method = "pairwise"
)
now <- c(warming = 1)
places <- rbind(p = c(x = 0.5, y = 1), q = c(2, 2), r = c(1, 1))

test_that("predict gives the surfaces and their GEV quantiles", {
  b <- setNames(trend$surfaces$estimate, paste(trend$surfaces$parameter, trend$surfaces$term))
  table <- predict(trend, places, ret.per = c(10, 1e5), at = now)
  expect_named(table, c("loc", "scale", "shape", "Q10", "Q100000"))
  expect_equal(table$loc, unname(b[[1]] + b[["loc x"]] * places[, "x"] + b[["loc warming"]]))
  expect_equal(table$Q10, with(table, loc + scale * ((-log(0.9))^-shape - 1) / shape))
  expect_error(return_level(trend, 10), "at = c(warming = ...)", fixed = TRUE)
})

test_that("spatial_gev says what SpatialExtremes' arguments do", {
  same <- fit_maxstable(wetter, coord,
    smooth = 1, margins = spatial_gev(~ x + warming), temp.cov = as.matrix(warming),
    method = "pairwise"
  )
  expect_equal(same$surfaces, trend$surfaces)
  expect_error(pairwise(temp.cov = warming[1:5, , drop = FALSE]), "40")
})

test_that("intervals hold the level and narrow with the confidence", {
  wide <- return_level_interval(trend, 20, places, now)
  narrow <- return_level_interval(trend, 20, places, list(warming = 1), level = 0.5)
  expect_equal(setNames(wide$estimate, rownames(wide)), return_level(trend, 20, places, now))
  expect_true(all(wide$lower < narrow$lower & narrow$upper < wide$upper))
})

test_that("the unit Frechet scale is reached and left", {
  expect_equal(to_frechet(fit, rain), `rownames<-`(fit$frechet, NULL))
  expect_equal(from_frechet(fit, to_frechet(fit, c(c = 40, a = 33))), c(c = 40, a = 33))
  levels <- return_level(trend, 20, places, now)
  expect_equal(unname(to_frechet(trend, levels, places, now)), rep(-1 / log(0.95), 3))
})

test_that("a count of places and the level of their mean agree with simulated blocks", {
  fields <- simulate(trend, 40000, seed = 1, coord = places, at = now)
  levels <- return_level(trend, 5, places, now)
  p <- exceedance_probability(trend, levels, 2, coord = places, at = now)
  expect_lt(abs(p - mean(colSums(t(fields) > levels) >= 2)), 0.01)
  level <- return_level_of(trend, function(x) x[, c("p", "r")] %*% c(0.5, 0.5), 10, places, now)
  expect_lt(abs(mean(rowMeans(fields[, c("p", "r")]) > level) - 0.1), 0.01)
  expect_gt(attr(level, "error"), 0)
  expect_error(return_level_of(fit, colMeans, 10), "such as rowMeans")
  expect_error(return_level_of(fit, function(x) stop("mine"), 10), "mine")
})

test_that("a ratio is that of two probabilities", {
  then <- c(warming = 0)
  for (how in list("each", "any", 1)) {
    levels <- if (how == "each") c(b = 45) else c(b = 45, d = 47)
    ratio <- probability_ratio(trend, levels, now, then, how)
    p <- sapply(list(now, then), function(at) exceedance_probability(trend, levels, at = at))
    expect_equal(ratio$estimate, p[1] / p[2], tolerance = 1e-3)
    expect_true(ratio$lower < ratio$estimate && ratio$estimate < ratio$upper)
  }
})

test_that("a trend in a covariate called time can be bootstrapped", {
  rownames(wetter) <- 1981:2020
  timed <- fit_maxstable(wetter, coord,
    smooth = 1, temp.cov = cbind(time = 1:40), temp.form.loc = ~time, method = "pairwise"
  )
  rise <- function(f) diff(sapply(c(1, 40), function(t) return_level(f, 10, at = c(time = t))[[1]]))
  rises <- bootstrap_maxstable(timed, 3, rise, rng = 1)$replicates[, "statistic"]
  expect_true(all(abs(rises - rise(timed)) < 8) && sd(rises) > 0)
})

test_that("the figures of levels, margins and counts are drawn", {
  expect_error(plot(fit, "return_level", file = tempfile()), "'return_level'.*'period'")
  file <- tempfile(fileext = ".png")
  for (options in list(
    list("return_level", period = 20, coord = places, at = now),
    list("return_curve", sites = c("a", "b"), at = now), list("margins"), list("exceedance_counts")
  )) {
    unlink(file)
    do.call(plot, c(list(trend), options, file = file))
    expect_gt(file.size(file), 5000)
  }
})

test_that("a fit goes to a file and comes back", {
  again <- read_fit(write_fit(trend, tempfile()))
  expect_equal(again[c("coefficients", "var.cov", "tic")], trend[c("coefficients", "var.cov", "tic")])
  expect_identical(return_level(again, 10, at = now), return_level(trend, 10, at = now))
  expect_error(read_fit(tempfile()), "No such file")
})

test_that("the further models have their closed forms", {
  pair <- cbind(c(0, 3), 0)
  coefficient <- function(...) -pmaxstable(c(1, 1), pair, ..., range = 2, smooth = 1, log.p = TRUE)
  schlather <- function(rho) 1 + sqrt((1 - rho) / 2)
  expect_equal(coefficient("bessel"), schlather(2 / 1.5 * besselJ(1.5, 1)), tolerance = 1e-6)
  expect_equal(coefficient("caugen", smooth2 = 0.5), schlather((1 + sqrt(1.5))^-2), tolerance = 1e-6)
  expect_equal(coefficient("gpowexp", sigma2 = 2), 2 * pnorm(sqrt(1 - exp(-1.5))), tolerance = 1e-6)
  expect_named(coef(pairwise(cov.mod = "gcaugen", range = 3, smooth = 1, sigma2 = 4)), "smooth2")
})

test_that("the density's gradient is its slope", {
  density <- function(x, ...) dmaxstable(x, cov.mod = "logistic", theta = 0.6, ...)
  x <- c(1, 2, 0.7)
  for (log in c(TRUE, FALSE)) {
    slope <- (density(x + c(0, 1e-6, 0), log = log) - density(x, log = log)) / 1e-6
    found <- attr(density(x, log = log, gradient = TRUE), "gradient")[1, 2]
    expect_equal(found, slope, tolerance = 1e-4)
  }
})

test_that("the set-up is shown, and a wrong source is refused", {
  expect_output(maxstable_config(), "SIMD")
  expect_error(install_maxstable_cy(tempdir()), "neither the folder")
})
