f_madogram <- function(data, coord = NULL, bins = NULL, margins = "rank", lonlat = NULL) {
  python("fmadogram", data = data, coord = coord, bins = bins, margins = margins, lonlat = lonlat)
}

extremal_coefficients <- function(fit) python("extremal_coefficients", state = state_of(fit))

compare_fits <- function(..., by = NULL) {
  states <- lapply(list(...), state_of)
  labels <- vapply(as.list(substitute(list(...)))[-1], function(e) deparse(e, nlines = 1), "")
  given <- nzchar(names(states))
  labels[given] <- names(states)[given]
  names(states) <- make.unique(labels)
  python("compare", states = states, by = by)
}

sample_partitions <- function(fit, size, rng = NULL) {
  labels <- python("sample_partitions", state = state_of(fit), size = size, rng = seed_of(rng))
  array(as.integer(labels), dim(labels), c(list(NULL), dimnames(fit$data$data)))
}

concurrence <- function(fit, size = 200, rng = NULL) {
  python("concurrence", state = state_of(fit), size = size, rng = rng)
}

plot.maxstable_fit <- function(x, which = NULL, ..., file = NULL, rng = NULL) {
  if (is.null(which)) {
    if (!is.null(file)) stop("file is for the figures that `which` names", call. = FALSE)
    return(plot_coefficients(x, ...))
  }
  if (is.null(file)) {
    old <- graphics::par(mar = rep(0, 4))
    on.exit(graphics::par(old))
    graphics::plot.new()
  }
  pixels <- python("plot",
    state = x$state, which = which, options = list(...), rng = seed_of(rng),
    inches = if (is.null(file)) graphics::par("pin"), file = if (!is.null(file)) path.expand(file)
  )
  if (is.null(file)) {
    shades <- unique(c(pixels))
    image <- matrix(sprintf("#%06X", shades)[match(pixels, shades)], nrow(pixels))
    graphics::plot.window(0:1, 0:1, xaxs = "i", yaxs = "i")
    graphics::rasterImage(grDevices::as.raster(image), 0, 0, 1, 1)
  }
  invisible(x)
}

plot_coefficients <- function(fit, xlab = NULL, ylab = "Extremal coefficient", ylim = NULL,
                              col = "grey55", pch = 1, ...) {
  pairs <- extremal_coefficients(fit)
  located <- !is.null(fit$data$coord)
  along <- if (located) pairs$distance else seq_len(nrow(pairs))
  if (is.null(xlab)) xlab <- if (located) "Distance" else "Pair"
  if (identical(xlab, "Distance") && fit$data$lonlat) xlab <- "Distance (km)"
  if (is.null(ylim)) ylim <- range(1, 2, pairs$extremal_coefficient, finite = TRUE)
  graphics::plot(along, pairs$extremal_coefficient,
    xlab = xlab, ylab = ylab, ylim = ylim, col = col, pch = pch, ...
  )
  graphics::points(along, pairs$fitted, pch = 20, col = "red3")
  graphics::legend("bottomright", c("F-madogram", "Fitted"),
    pch = c(if (is.character(pch)) utf8ToInt(pch[1])[1] else pch[1], 20),
    col = c(col[1], "red3"), bty = "n"
  )
  invisible(fit)
}
