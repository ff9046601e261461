jointly <- function(loc, ...) {
  fit_maxstable(rain, coord, loc.form = loc, ..., method = "pairwise", fit.marge = TRUE)
}
flat <- jointly(~1, smooth = 1)
sloped <- jointly(~x, smooth = 1)

test_that("a joint fit has the likelihood of the data, and counts the margins' coefficients", {
  full <- fit_maxstable(rain, coord, "logistic", loc.form = ~x, joint = TRUE)
  shape <- rep(full$gev$shape, each = 40)
  scale <- rep(full$gev$scale, each = 40)
  frechet <- (1 + shape * (rain - rep(full$gev$loc, each = 40)) / scale)^(1 / shape)
  of_frechet <- loglik_maxstable(frechet, coord, "logistic",
    theta = coef(full)[["theta"]], margins = "frechet"
  )
  expect_equal(full$logLik, of_frechet + sum(log(frechet^(1 - shape) / scale), na.rm = TRUE))
  expect_equal(AIC(full), -2 * full$logLik + 2 * 5)
  expect_output(print(summary(full)), "margins in the same likelihood")
  write_fit(full, file <- tempfile(fileext = ".json"))
  expect_equal(AIC(read_fit(file)), AIC(full))
  expect_error(fit_maxstable(rain, coord, margins = "rank", fit.marge = TRUE), "GEV")
})

test_that("anova tests each fit against the one before, as a profile does its values", {
  free <- jointly(~x)
  table <- anova(flat, sloped, free)
  expect_equal(rownames(table), c("flat", "sloped", "free"))
  expect_equal(table$Df, c(NA, 1, 1))
  expect_equal(table$Unadjusted[-1], 2 * diff(c(flat$logLik, sloped$logLik, free$logLik)))
  expect_output(print(table), "adjusted by the sandwich")
  expect_equal(profile(sloped, "loc:x", 0)$pvalue, table[2, "Pr(>Chi)"], tolerance = 1e-3)
  along <- profile(free, "smooth", c(0.8, 1))
  expect_equal(along$smooth, c(0.8, 1))
  expect_equal(along$llf[2], sloped$logLik, tolerance = 1e-6)
})

test_that("what cannot be tested or profiled is refused with its cause", {
  expect_error(anova(flat), "two or more")
  expect_error(anova(flat, 1), "fit_maxstable")
  expect_error(anova(sloped, flat), "smaller model first")
  expect_error(profile(flat, "smooth"), "estimated parameter")
})
