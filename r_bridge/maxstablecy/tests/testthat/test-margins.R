warming <- cbind(warming = seq(0, 1, length.out = 40))
hot <- rain + 8 * warming[, 1]
trend <- fit_margins(hot, coord, ~x, temp.cov = warming, temp.form.loc = ~warming)
now <- c(warming = 1)

test_that("one site's fit is the maximum of the Gumbel likelihood, with its errors", {
  x <- hot[, 1]
  alone <- fit_margins(x, margins = spatial_gev(~warming, shape = ~0), temp.cov = warming)
  cost <- function(b) {
    y <- (x - b[1] - b[2] * warming) / b[3]
    sum(log(b[3]) + y + exp(-y))
  }
  best <- optim(c(30, 8, 5), cost, control = list(reltol = 1e-14), hessian = TRUE)
  expect_named(coef(alone), c("loc:Intercept", "loc:warming", "scale:Intercept"))
  expect_equal(unname(coef(alone)), best$par, tolerance = 1e-4)
  expect_equal(alone$logLik, -best$value)
  expect_equal(unname(vcov(alone)), solve(best$hessian), tolerance = 1e-3)
  expect_equal(rowMeans(confint(alone)), coef(alone))
})

test_that("levels and ratios follow from the coefficients, after saveRDS too", {
  saveRDS(trend, file <- tempfile())
  kept <- readRDS(file)
  b <- unname(coef(kept))
  level <- b[1] + b[2] * 1.5 + b[3] + b[4] * ((-log(0.99))^-b[5] - 1) / b[5]
  place <- cbind(x = 1.5, y = 1)
  expect_equal(return_level_interval(kept, 100, place, now)$estimate, level)
  expect_equal(predict(kept, place, 100, now)$Q100, level)
  tail <- function(w) 1 - exp(-(1 + b[5] * (50 - b[1] - b[3] * w) / b[4])^(-1 / b[5]))
  ratio <- probability_ratio(kept, c(a = 50), now, c(warming = 0))
  expect_equal(ratio["a", "estimate"], tail(1) / tail(0))
})

test_that("margins are compared, tested, cross-validated and plotted", {
  steady <- fit_margins(hot, coord, ~x, temp.cov = warming)
  expect_equal(rownames(compare_fits(steady, trend)), c("trend", "steady"))
  expect_equal(anova(steady, trend)$Unadjusted[2], 2 * (trend$logLik - steady$logLik))
  expect_equal(sum(cross_validate(trend, "site", 2, rng = 1)$count), sum(!is.na(hot)))
  expect_output(print(trend), "loc: warming")
  plot(trend, "return_curve", sites = "a", at = now, file = file <- tempfile(fileext = ".png"))
  expect_gt(file.size(file), 1000)
})

test_that("what needs the dependence says so", {
  expect_error(exceedance_probability(trend, 50, at = now), "fit_maxstable")
  expect_error(probability_ratio(trend, 50, now, c(warming = 0), "all"), "fit_maxstable")
  expect_error(return_level(trend, 100), "at = c\\(warming")
  expect_error(fit_margins(hot, margins = "rank"), "needs a fitted GEV")
})
