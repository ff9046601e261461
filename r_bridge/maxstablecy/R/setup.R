# Finding the Python package, installing it, and saying what to do where it is missing.

environment_name <- "r-maxstablecy"

bridge <- function() {
  if (!reticulate::py_available()) choose_python()
  tryCatch(
    reticulate::import("maxstable_cy.r_bridge._reticulate"),
    error = function(e) stop(advice(conditionMessage(e)), call. = FALSE)
  )
}

# A Python that the user has named comes before the one that install_maxstable_cy() made.
choose_python <- function() {
  named <- Sys.getenv("RETICULATE_PYTHON")
  if (nzchar(named) && !nzchar(Sys.which(named)) && !file.exists(named)) {
    stop("RETICULATE_PYTHON is '", named, "', which does not exist. Correct it, or unset it.\n",
      how_to_install,
      call. = FALSE
    )
  }
  if (!nzchar(named) && reticulate::virtualenv_exists(environment_name)) {
    reticulate::use_virtualenv(environment_name, required = FALSE)
  }
}

how_to_get_python <- paste0(
  "It needs Python 3.10 or later and a C compiler. On Debian or Ubuntu:\n",
  "  sudo apt-get install gcc libc6-dev python3-dev python3-venv\n"
)

how_to_install <- paste0(
  "To install the Python package, run this once with the folder of its sources, and restart R:\n",
  "  maxstablecy::install_maxstable_cy(\"path/to/maxstable_cy\")\n",
  "Or, if you have installed it with pip, name that Python before the first call:\n",
  "  Sys.setenv(RETICULATE_PYTHON = \"path/to/venv/bin/python\")"
)

advice <- function(said) {
  if (!reticulate::py_available()) {
    return(paste0(
      "maxstablecy could not start Python. ", how_to_get_python, how_to_install,
      "\nreticulate said: ", said
    ))
  }
  python <- reticulate::py_config()$python
  if (grepl("No module named 'maxstable_cy'", said, fixed = TRUE)) {
    named <- if (nzchar(Sys.getenv("RETICULATE_PYTHON"))) ", which RETICULATE_PYTHON chose,"
    return(paste0("the Python at ", python, named, " lacks maxstable_cy.\n", how_to_install))
  }
  paste0("maxstable_cy failed to load in ", python, ": ", trimws(said), "\n", how_to_install)
}

has_maxstable_cy <- function() !inherits(try(bridge(), silent = TRUE), "try-error")

install_maxstable_cy <- function(source, python = Sys.which("python3")) {
  wheel <- grepl("[.]whl$", source) && file.exists(source)
  if (!wheel && !file.exists(file.path(source, "maxstable_cy", "model.py"))) {
    stop("'", source, "' is neither the folder of maxstable_cy's sources nor a wheel", call. = FALSE)
  }
  if (!nzchar(Sys.which(python))) {
    stop("no Python was found for maxstable_cy. ", how_to_get_python, call. = FALSE)
  }
  folder <- path.expand(file.path(reticulate::virtualenv_root(), environment_name))
  inside <- file.path(folder, "bin", "python")
  wanted <- paste0(normalizePath(source), "[plot,xlsx,netcdf]")
  message("Installing maxstable_cy in ", folder, ", which takes a few minutes")
  failed <- run_python(python, "-m", "venv", folder) ||
    run_python(inside, "-m", "pip", "install", "--quiet", wanted)
  if (failed) {
    stop("maxstable_cy was not installed, for the reason above. ", how_to_get_python, call. = FALSE)
  }
  if (nzchar(Sys.getenv("RETICULATE_PYTHON"))) {
    message("Done. Unset RETICULATE_PYTHON, which names another Python, and restart R.")
  } else {
    message("Done.", if (reticulate::py_available()) " Restart R to use it.")
  }
  invisible(inside)
}

# R puts the system's libraries first, and a Python from elsewhere would load the wrong libpython.
run_python <- function(python, ...) {
  paths <- strsplit(Sys.getenv("LD_LIBRARY_PATH"), ":")[[1]]
  own <- paste(paths[!grepl("^(/usr)?/lib", paths)], collapse = ":")
  system2(python, shQuote(c(...)), env = paste0("LD_LIBRARY_PATH=", shQuote(own)))
}

maxstable_config <- function() writeLines(python("config"))
