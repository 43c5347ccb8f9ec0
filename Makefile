# Each target sets up what it needs, in .venv. It needs Python 3.11 or later and a C compiler.
PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --no-compile
SOURCES := setup.py $(wildcard csrc/*.[ch] csrc/*/*.[ch] pyx/*)
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test lint bench accuracy pretrain papers bench-against bench-history bench-check \
	bench-save bench-compare docs examples pictures wheel wheel-check install-check release-check \
	workflow-check wheels wheel-test wheel-speed sanitize race-check

demo: .venv/core
	$(BIN)/tsfast demo

test: .venv/with-test
	$(BIN)/pytest -q -n 2 --dist worksteal

lint: .venv/with-test .venv/with-lint
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy

# ONLY="neighbors turns" picks among bench/speed_*.py, accuracy_*.py or paper_*.py.
bench: .venv/with-test .venv/with-bench
	$(BIN)/python -m bench speed $(ONLY)

accuracy: .venv/with-test .venv/with-bench
	$(BIN)/python -m bench accuracy $(ONLY)

# Trains Auto's net afresh on generated series, and replaces the weights in the package.
pretrain: .venv/core
	$(BIN)/python -m pretrain

papers: .venv/with-bench
	$(BIN)/python -m bench paper $(ONLY)

# ONLY="neighbors read" picks among the jobs of bench/jobs.py.
bench-against: .venv/with-guard
	$(BIN)/python -m bench.against $(or $(BASE),$(error give the commit to compare with: BASE=main)) $(ONLY)

bench-history: .venv/with-guard
	$(BIN)/python -m bench.history

bench-check bench-save: bench-%: .venv/with-guard
	$(BIN)/python -m bench.regressions $*

bench-compare: .venv/with-guard
	$(BIN)/python -m bench.regressions compare $(OLD) $(or $(NEW),HEAD)

# Builds the manual as a site in site/, with the API from the docstrings.
docs: .venv/with-docs
	PATH="$(abspath $(BIN)):$$PATH" mkdocs build --strict

# Runs the manual's examples, and rewrites the output that it shows. ONLY="docs/panels.md" picks pages.
examples: .venv/with-test
	$(BIN)/python docs/tools/examples.py $(ONLY)

# Does the same, and draws the manual's pictures afresh.
pictures: .venv/with-test
	$(BIN)/python docs/tools/examples.py --pictures $(ONLY)

# The sdist, and a wheel for this machine alone. `make wheels` builds those for other machines.
wheel: .venv/with-wheel
	rm -rf dist
	$(BIN)/python -m build --outdir dist/raw
	PATH="$(abspath $(BIN)):$$PATH" auditwheel repair --wheel-dir dist dist/raw/*.whl
	mv dist/raw/*.tar.gz dist && rm -r dist/raw
	$(BIN)/abi3audit --strict dist/*.whl

wheel-check: wheel
	bash .ci/installs wheel oldest

install-check: wheel
	bash .ci/installs wheel sdist git oldest each

# The release workflow's test command, on the wheel. With QUICK=1 it runs only some of the tests.
release-check: wheel
	bash .ci/installs $(if $(QUICK),newest,release)

workflow-check: .venv/with-workflows
	$(BIN)/python .ci/wheels/workflow_check.py

# ONLY="linux arm windows mac-intel mac-arm" picks among the platforms.
wheels: .venv/with-wheels
	rm -rf dist
	$(BIN)/python .ci/wheels/build.py $(ONLY)

# PLATFORM is one or more of linux, arm and windows. TESTS="tests/test_cli.py" runs only those.
wheel-test: .venv/core .venv/with-wheels .venv/with-core-test
	$(BIN)/python .ci/wheels/wheel_test.py $(if $(TESTS),--tests="$(TESTS)") \
		$(or $(PLATFORM),$(error give a platform: PLATFORM=windows, arm or linux))

# Times the jobs of bench/jobs.py in the cross-built x86-64 wheel, beside the checkout's own build.
wheel-speed: .venv/with-guard .venv/with-wheels
	PYTHONPATH=. $(BIN)/python .ci/wheels/speed.py

sanitize: .venv/with-test
	bash .ci/sanitize address,undefined

race-check: .venv/with-test
	bash .ci/sanitize thread

.venv/pip:
	$(PYTHON) -m venv .venv
	$(INSTALL) "pip>=25.1" "setuptools>=77" "Cython>=3.1"
	touch $@

.venv/core: .venv/pip pyproject.toml $(SOURCES)
	$(INSTALL) --no-build-isolation --editable ".[plot]"
	touch $@

# These tools do not need the core to be built.
.venv/with-wheels .venv/with-workflows: .venv/with-%: .venv/pip pyproject.toml
	$(INSTALL) --group $*
	touch $@

.venv/with-%: .venv/core
	$(INSTALL) --group $*
	touch $@
