date <- seq(as.Date("1991-01-01"), as.Date("2010-12-31"), by = "day")
set.seed(1)
series <- matrix(rexp(4 * length(date)), ncol = 4, dimnames = list(NULL, rownames(coord)))
series <- round(series + 2 * rexp(length(date)), 2)
long <- data.frame(station = rep(colnames(series), each = length(date)), date, mm = c(series))
yearly <- function(f) apply(series, 2, function(x) tapply(x, format(date, "%Y"), f))

test_that("block maxima are those of tapply, from a table or a file, wide or long", {
  write.csv2(long, csv <- tempfile(fileext = ".csv"), row.names = FALSE)
  saveRDS(long, rds <- tempfile(fileext = ".rds"))
  for (daily in list(long, data.frame(date, series), csv, rds)) {
    found <- block_maxima(daily, sites = coord[4:1, ])
    expect_equal(c(found$data), c(yearly(max)))
    expect_equal(rownames(found$data), rownames(yearly(max)))
    expect_equal(unname(found$coord), unname(coord))
  }
  expect_output(print(found), "20 blocks at 4 sites.*values: +column 'mm'")
})

test_that("minima and block covariates reach a fit", {
  warming <- data.frame(year = 1991:2010, warming = (1:20) / 20)
  low <- block_maxima(long, sites = coord, minima = TRUE, block_covariates = warming)
  expect_equal(c(low$data), -c(yearly(min)))
  found <- fit_maxstable(low, loc.form = ~warming, shape.form = ~0, cov.mod = "logistic")
  expect_true(found$data$minima)
  expect_equal(found$data$block_covariates$warming, warming$warming)
  expect_true("warming" %in% found$surfaces$term)
})

test_that("a file's codes are refused in R's words, or declared", {
  table <- data.frame(year = 1991:2010, yearly(max))
  table$b[3] <- -9999
  write.csv(table, file <- tempfile(fileext = ".csv"))
  expect_error(read_maxima(file), "na_values = c(-9999", fixed = TRUE, class = "maxstable_error")
  expect_equal(which(is.na(read_maxima(file, na_values = c(-9999, -99))$data)), 23)
  expect_error(read_maxima(), "give a file")
})

test_that("screening names the site and the block, and a fit keeps its findings", {
  expect_output(print(screen_maxima(rain, coord)), "Nothing was found")
  rain[7, "c"] <- 100 * rain[7, "c"]
  found <- screen_maxima(rain, coord)
  expect_equal(unlist(found[1:3]), c(kind = "outlier", site = "c", block = "7"))
  expect_warning(spoilt <- fit_maxstable(rain, cov.mod = "logistic", margins = "rank"), "site 'c'")
  expect_equal(spoilt$findings$site, "c")
  expect_output(print(summary(spoilt)), "outlier: site 'c'")
})
