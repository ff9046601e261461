test_that("the methods agree with each other", {
  expect_equal(sqrt(diag(vcov(fit))), fit$std.err)
  expect_equal(AIC(fit), 2 - 2 * fit$logLik)
  expect_equal(BIC(fit), log(40) - 2 * fit$logLik)
  expect_equal(fit$logLik, loglik_maxstable(rain, coord, range = coef(fit), smooth = 1, rng = 1),
    tolerance = 1e-4
  )
  for (level in c(0.8, 0.95)) {
    reach <- qnorm((1 + level) / 2) * sqrt(diag(vcov(fit, known_margins = TRUE))) / coef(fit)
    ends <- confint(fit, "range", level, known_margins = TRUE)
    expect_equal(c(ends), unname(coef(fit) * exp(c(-reach, reach))))
    expect_gt(diff(c(confint(fit, "range", level))), diff(c(ends)))
  }
  expect_equal(summary(fit)$coefficients[, "Bias"], unname(fit$bias))
  expect_identical(colnames(confint(fit)), c("2.5 %", "97.5 %"))
  expect_output(print(summary(fit)), "full likelihood.*range.*Held fixed: smooth = 1.*AIC.*carry")
  expect_error(AIC(fit, pairwise()), "tic")
})

test_that("a fit survives saveRDS into a new R process", {
  files <- tempfile(fileext = c(".rds", ".rds", ".R"))
  saveRDS(fit, files[1])
  writeLines(deparse(bquote({
    library(maxstablecy)
    saveRDS(simulate(readRDS(.(files[1])), 3, seed = 1), .(files[2]))
  })), files[3])
  system2(file.path(R.home("bin"), "Rscript"), shQuote(files[3]), env = "R_TESTS=")
  expect_identical(readRDS(files[2]), simulate(fit, 3, seed = 1))
})

test_that("levels, probabilities and simulated blocks agree", {
  levels <- return_level(fit, 5)
  gev <- fit$gev["b", ]
  expect_equal(levels[["b"]], gev$loc + gev$scale * ((-log(0.8))^-gev$shape - 1) / gev$shape)
  expect_identical(return_level(fit, c(5, 10))[1, ], levels)
  above <- colSums(t(simulate(fit, 20000, seed = 1)) > levels)
  expect_lt(abs(exceedance_probability(fit, levels) - mean(above > 0)), 0.015)
  expect_lt(abs(exceedance_probability(fit, levels, "all") - mean(above == 4)), 0.008)
  expect_equal(c(exceedance_probability(fit, levels["c"])), 0.2)
})

test_that("simulation honours given values, and says when it is unit Frechet", {
  draws <- simulate(fit, 5, given = c(b = 45))
  expect_identical(draws[, "b"], rep(45, 5))
  expect_warning(away <- simulate(fit, 2, coord = cbind(1:3, 9)), "unit Frechet")
  expect_identical(attributes(away), list(dim = 2:3, scale = "frechet"))
})

test_that("the madogram is that of the ranks", {
  pairs <- extremal_coefficients(fit)
  expect_equal(pairs$madogram[1], mean(abs(rank(z[, 1]) - rank(z[, 2]))) / 82)
  expect_equal(pairs$fitted, 2 * pnorm(sqrt(c(dist(coord)) / coef(fit) / 2)))
  expect_equal(sum(f_madogram(rain, coord, bins = 2)$pairs), 6)
})

test_that("partitions and concurrence agree", {
  labels <- sample_partitions(fit, 50, rng = 1)
  expect_identical(which(is.na(labels[1, , ])), which(is.na(z)))
  expect_identical(min(labels, na.rm = TRUE), 1L)
  expect_equal(concurrence(fit, 50, rng = 1)["a", "b"], mean(labels[, , "a"] == labels[, , "b"]))
})

test_that("fits are ranked, but never across kinds of likelihood", {
  other <- fit_maxstable(rain, cov.mod = "logistic")
  table <- compare_fits(fit, flat = other)
  expect_equal(table[c("fit", "flat"), "aic"], AIC(fit, other)$AIC)
  expect_error(compare_fits(fit, fit_maxstable(rain, coord, method = "pairwise")), "pairwise")
})

test_that("the bootstrap gives an interval for a joint risk", {
  quick <- fit_maxstable(rain, coord, smooth = 1, method = "pairwise")
  risk <- function(f) c(risk = exceedance_probability(f, 40, "all"), again = coef(f)[["range"]])
  found <- bootstrap_maxstable(quick, 12, risk, rng = 1)
  expect_identical(found$replicates[, "again"], found$replicates[, "range"])
  ends <- confint(found, "risk")
  expect_true(ends[1] < coef(found)[["risk"]] && coef(found)[["risk"]] < ends[2])
  expect_output(print(found), "12 replicates, 0 failed")
  plain <- bootstrap_maxstable(quick, 2, rng = 1)
  expect_identical(plain$replicates[, "range"], found$replicates[1:2, "range"])
})

test_that("the posterior is that of quadrature, with R's meaning of the prior", {
  few <- z[1:15, 1:2][-2, ]
  logistic <- fit_maxstable(few, cov.mod = "logistic", margins = "frechet")
  posterior <- fit_posterior(logistic, list(theta = prior("gamma", 30, rate = 40)), rng = 1)
  grid <- seq(0.31, 0.99, 0.02)
  weights <- dgamma(grid, 30, rate = 40) *
    sapply(grid, function(theta) prod(dmaxstable(few, cov.mod = "logistic", theta = theta)))
  expect_lt(abs(coef(posterior) - weighted.mean(grid, weights)), 0.15 * sqrt(c(vcov(posterior))))
  expect_identical(dim(as.matrix(posterior)), c(4000L, 1L))
  expect_output(print(posterior), "Prior of theta: gamma")
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  plot(posterior)
})

test_that("every prior has the median of R's distribution", {
  scipy <- reticulate::import("scipy.stats", convert = FALSE)
  for (name in names(distributions)) {
    arguments <- if (name == "exp") list(3) else list(2, 3)
    given <- do.call(prior, c(name, arguments))
    median <- do.call(scipy[[given$scipy]], given[-1])$median()$item()
    expect_equal(reticulate::py_to_r(median), do.call(paste0("q", name), c(0.5, arguments)))
  }
})

test_that("plots reach the device and files", {
  grDevices::pdf(NULL)
  on.exit(grDevices::dev.off())
  plot(fit)
  expect_gt(graphics::par("usr")[2], max(dist(coord)))
  skip_if_not(reticulate::py_module_available("matplotlib"))
  plot(fit, "concurrence", site = "b")
  expect_equal(graphics::par("usr"), c(0, 1, 0, 1))
  plot(fit, "trace", file = file <- tempfile(fileext = ".pdf"))
  expect_identical(readChar(file, 4, useBytes = TRUE), "%PDF")
  expect_error(plot(fit, "pie"), "'diagnostics'")
})
