read_maxima <- function(path, sites = NULL, na_values = NULL, lonlat = NULL, site = NULL,
                        time = NULL, value = NULL, block = NULL, start_month = NULL,
                        dayfirst = NULL, encoding = NULL, decimal = NULL, sheet = NULL,
                        block_covariates = NULL, real_values = NULL) {
  read_with("read_maxima", mget(names(formals())))
}

block_maxima <- function(daily, block = "year", sites = NULL, months = NULL, start_month = NULL,
                         minima = FALSE, min_coverage = 0.8, window = 0, na_values = NULL,
                         lonlat = NULL, site = NULL, time = NULL, value = NULL, dayfirst = NULL,
                         encoding = NULL, decimal = NULL, sheet = NULL, block_covariates = NULL,
                         real_values = NULL) {
  read_with("block_maxima", mget(names(formals())))
}

read_with <- function(reader, arguments) {
  if (is.name(arguments[[1]])) stop("give a file or a table to read", call. = FALSE)
  if (inherits(arguments[[1]], "zoo")) arguments[[1]] <- as.data.frame(arguments[[1]])
  # Python cannot start a second R, so it sends this one its function for opening R's data files.
  open_file <- function(request) eval(str2lang(request[[1]]), baseenv())(request[[2]])
  python("read", reader = reader, arguments = arguments, .ask = open_file)
}

print.maxima <- function(x, ...) {
  cat(sprintf("Block maxima: %d blocks at %d sites", nrow(x$data), ncol(x$data)))
  gaps <- sum(is.na(x$data))
  cat(if (gaps) sprintf(", %d missing", gaps), if (isTRUE(x$minima)) ", negated minima", sep = "")
  parts <- paste0("$", names(Filter(Negate(is.null), x)))
  writeLines(c("", attr(x, "origin"), paste("Parts:", toString(parts))))
  invisible(x)
}

screen_maxima <- function(data, coord = NULL, lonlat = NULL) {
  as_findings(python("screen", data = data, coord = coord, lonlat = lonlat))
}

as_findings <- function(table) structure(table, class = c("maxstable_findings", "data.frame"))

print.maxstable_findings <- function(x, ...) {
  if (!all(c("kind", "message") %in% names(x))) {
    return(NextMethod())
  }
  said <- if (nrow(x)) paste0(x$kind, ": ", x$message, ".") else "Nothing was found."
  writeLines(strwrap(said, exdent = 4))
  invisible(x)
}
