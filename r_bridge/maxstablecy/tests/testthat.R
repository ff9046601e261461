library(testthat)
library(maxstablecy)

test_check("maxstablecy")
