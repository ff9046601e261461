# Everything crosses to Python as plain lists, text and raw bytes, which every reticulate converts
# under every NumPy. The layout is that of maxstable_cy/io/r/values.py.

kept <- c("names", "dim", "dimnames", "row.names", "class", "levels", "tzone")

pack <- function(x) {
  type <- typeof(x)
  values <- switch(type,
    "NULL" = list(),
    double = ,
    integer = ,
    logical = writeBin(as.double(unclass(x)), raw()),
    character = lapply(enc2utf8(as.vector(x)), function(text) if (!is.na(text)) text),
    list = lapply(unname(unclass(x)), pack),
    stop("an argument is of type ", type, ": give numbers, text, a matrix or a data frame",
      call. = FALSE
    )
  )
  about <- as.list(attributes(x))
  # A time with no zone is in the session's, which may have changed since Python started.
  if (inherits(x, "POSIXct") && !nzchar(c(about$tzone, "")[1])) about$tzone <- Sys.getenv("TZ")
  list(type = type, values = values, attributes = lapply(about[names(about) %in% kept], pack))
}

unpack <- function(node) {
  values <- node$values
  x <- switch(node$type,
    "NULL" = return(NULL),
    list = lapply(values, unpack),
    character = vapply(as.list(values), function(text) c(text, NA_character_)[1], ""),
    {
      numbers <- readBin(values, "double", length(values) / 8)
      as.vector(replace(numbers, is.na(numbers), NA), node$type)
    }
  )
  attributes(x) <- lapply(node$attributes, unpack)
  x
}

# Ask Python for something. `.ask` is an R function that Python may call meanwhile.
python <- function(.request, ..., .ask = NULL) {
  failure <- NULL
  relay <- if (!is.null(.ask)) {
    function(node) {
      tryCatch(pack(.ask(unpack(node))), error = function(e) {
        failure <<- e
        NULL
      })
    }
  }
  arguments <- pack(list(...))
  reply <- unpack(bridge()$answer(.request, arguments, relay))
  for (said in reply$warnings) warning(condition(said, "warning"))
  if (!is.null(failure)) stop(failure)
  if (!is.null(reply$error)) stop(condition(reply$error, "error"))
  reply$value
}

condition <- function(said, kind) {
  structure(
    c(said, list(call = NULL)),
    class = c(paste0("maxstable_", kind), kind, "condition")
  )
}

# Python's seed comes from R's generator, so that set.seed() governs it.
seed_of <- function(rng) if (is.null(rng)) sample.int(.Machine$integer.max, 1L) else rng

state_of <- function(fit) {
  if (!inherits(fit, c("maxstable_fit", "maxstable_margins"))) {
    stop("give a result of fit_maxstable() or of fit_margins()", call. = FALSE)
  }
  fit$state
}
