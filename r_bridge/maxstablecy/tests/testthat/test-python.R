test_that("values cross to Python and back unchanged", {
  convert <- reticulate::import("maxstable_cy.io.r.values", convert = FALSE)
  table <- data.frame(s = c("Z\u00fcrich", NA), f = factor(c("p", NA)), n = 1:2, x = c(NA, 1 / 3))
  for (x in list(unname(z), "a", NULL, c(a = 1, b = Inf), table, list(p = TRUE, q = 2L))) {
    expect_identical(unpack(reticulate::py_to_r(convert$pack(convert$unpack(pack(x))))), x)
  }
})

test_that("errors and warnings are R conditions", {
  z[, "b"] <- NA
  error <- expect_error(pairwise(z), "site 'b' has no data", class = "maxstable_error")
  expect_error(pairwise(unname(z), unname(coord)), "site '2' has no data")
  expect_identical(error$python_class, "ValueError")
  for (again in 1:2) {
    expect_warning(short <- pairwise(maxiter = 1), "maxiter", class = "maxstable_warning")
  }
  expect_false(short$converged)
  expect_output(print(short), "Not converged")
})

test_that("bad arguments are named", {
  expect_error(pairwise(cov.mod = "circular"), "cov.mod must be one of")
  expect_error(pairwise(smoth = 1), "'smoth' is not understood.*range, smooth")
  expect_error(pairwise(weights = 1:2), "vector over the")
  expect_error(pairwise(smooth = 3), "smooth")
  expect_error(pairwise(t(z)), "transpose|site")
  expect_error(pairwise(sum), "of type builtin")
  expect_error(pairwise(loc.form = ~x), "leave out margins")
  expect_error(return_level(z, 10), "fit_maxstable")
})
