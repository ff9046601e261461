# Each target creates .venv and builds the kernels as needed. See docs/install.md.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install -qq --disable-pip-version-check
# BLAS's idle threads would spin against the other test processes.
PYTEST := OPENBLAS_NUM_THREADS=1 $(BIN)/pytest -q --tb=short -p no:benchmark
PARALLEL := -n auto --maxprocesses 8 --dist loadfile
SIMD_PATHS := $(BIN)/python -c "from maxstable_cy._kernels import *; print(*available_paths())"
KERNELS := $(shell find maxstable_cy/_kernels -name '*.pyx' -o -name '*.pxd' -o -name '*.h')
BUILT := .venv/built$(MAXSTABLE_BUILD_SIMD)
R_PACKAGES := r-base-core $(addprefix r-cran-,codetools evd mvtnorm reticulate testthat)

.PHONY: demo build test lint docs bench r-deps vignettes sanitize lowest clean
.NOTPARALLEL:
.SILENT:

demo: build .venv/with-plot
	$(BIN)/maxstable demo

build: $(BUILT)

# rpy2 starts R inside the process and changes its environment, so the R tests run apart.
test: build .venv/with-test
	paths=$$($(SIMD_PATHS)) || exit; status=0; select=; \
	for path in $$paths; do \
	    echo "== Tests on the $$path path$${select:+, those that face the kernels}"; \
	    MAXSTABLE_SIMD=$$path $(PYTEST) $(PARALLEL) --ignore=tests/r $$select || status=1; \
	    select="-m simd"; \
	done; \
	for path in avx512 avx2; do \
	    case "$$paths" in *$$path*) ;; *) echo "== Skipped $$path: not built, or this processor lacks it";; esac; \
	done; \
	echo "== Tests with R (make r-deps installs what they need)"; \
	$(PYTEST) tests/r || status=1; \
	exit $$status

lint: .venv/with-test .venv/with-lint
	$(BIN)/ruff check --quiet
	$(BIN)/ruff format --check --quiet
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo

# A broken link, a page that is not in the contents, or a faulty docstring fails it.
docs: build .venv/with-docs
	$(BIN)/sphinx-build -q --fail-on-warning --fresh-env -c docs -d build/doctrees . build/site
	cp build/site/README.html build/site/index.html
	echo "The manual is in build/site/index.html"

bench: build .venv/with-test
	$(BIN)/pytest -q tests/benchmarks --benchmark-columns=min,median,rounds --benchmark-sort=name

# Later releases of rpy2 install on an R before 4.5, and then fail at import.
r-deps: .venv/tools
	.ci/apt-install $(R_PACKAGES)
	$(INSTALL) "$$(Rscript -e 'cat(if (getRversion() < "4.5") "rpy2==3.5.17" else "rpy2>=3.6")')"

vignettes: build .venv/with-plot
	$(BIN)/python vignettes/build.py

# Built apart from the normal kernels. libstdc++ is preloaded for the C++ in SciPy and matplotlib.
TESTS ?= tests --ignore=tests/r
sanitize: .venv/with-test
	echo "Building the kernels with bounds checks and AddressSanitizer"
	MAXSTABLE_DEBUG=1 CFLAGS="-fsanitize=address -fno-omit-frame-pointer" LDFLAGS=-fsanitize=address \
	    $(INSTALL) --no-build-isolation --no-deps --upgrade --target build/sanitize .
	PYTHONPATH="$(CURDIR)/build/sanitize" PYTHONSAFEPATH=1 \
	    ASAN_OPTIONS=detect_leaks=0:allocator_may_return_null=1 \
	    LD_PRELOAD="$$($(CC) -print-file-name=libasan.so) $$($(CC) -print-file-name=libstdc++.so.6)" \
	    $(PYTEST) --capture=sys $(TESTS)

# The oldest releases have no wheels for Python 3.12 or later. rpy2 needs R to install.
# They use what the newest releases of their own dependencies deprecate, which is no fault of ours.
LOWEST := build/lowest
LOWEST_INSTALL := $(LOWEST)/bin/pip install -qq --disable-pip-version-check -r $(LOWEST)/pins.txt
lowest:
	echo "Installing the oldest release of each dependency that pyproject.toml allows"
	$(PYTHON) -c "import sys; sys.version_info >= (3, 12) and sys.exit('Python 3.10 or 3.11 is needed: make lowest PYTHON=...')"
	test -x $(LOWEST)/bin/pip || $(PYTHON) -m venv $(LOWEST)
	$(LOWEST)/bin/python tools/lower_bounds.py >$(LOWEST)/pins.txt
	command -v R >/dev/null || sed -i.bak /rpy2/d $(LOWEST)/pins.txt
	$(LOWEST_INSTALL)
	$(LOWEST_INSTALL) --no-build-isolation .
	OPENBLAS_NUM_THREADS=1 $(LOWEST)/bin/pytest -q --tb=short -p no:benchmark \
	    -W ignore::DeprecationWarning $(TESTS)

clean:
	rm -rf .venv build dist *.egg-info .benchmarks .hypothesis .*_cache
	rm -rf $(addprefix maxstable_cy/_kernels/,*.so */*.so portable avx2 avx512)
	find . -name __pycache__ -prune -exec rm -rf {} +

# The build tools live in .venv: an isolated build would compile everything again each time.
.venv/tools: pyproject.toml
	echo "Setting up .venv"
	$(PYTHON) -c "import sys; sys.version_info < (3, 10) and sys.exit('Python 3.10 or later is needed: make PYTHON=...')"
	test -x $(BIN)/pip || $(PYTHON) -m venv .venv
	$(INSTALL) $(shell sed -n 's/^requires = \[\(.*\)\]/\1/p' pyproject.toml | sed 's/", /" /g')
	touch $@

$(BUILT): .venv/tools setup.py $(KERNELS)
	echo "Building maxstable_cy (a minute or two the first time)"
	rm -f .venv/built*
	$(INSTALL) --no-build-isolation --editable .
	touch $@

.venv/with-%: .venv/tools | $(BUILT)
	echo "Installing the extra [$*]"
	$(INSTALL) --no-build-isolation --editable ".[$*]"
	touch $@
