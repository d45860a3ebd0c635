# Each target installs what it needs. Everything builds in release mode: the tests run real ensembles.
DROPWAKE = "$$(.ci/binary)"
VENV := .venv
CONDA ?= micromamba
# More than the cores, since many tests wait for a driver, a child process or the disk.
TEST_THREADS := $(shell echo $$(($$(getconf _NPROCESSORS_ONLN) + 2)))
OLDEST := $(VENV)/python-3.10/bin/python
PYTEST := pytest -q --numprocesses auto --maxprocesses 4 --dist worksteal tests/python

.PHONY: demo build wheel package docs gallery quick test lint test-drivers test-oldest test-slurm test-install bench bench-steps bench-crowds bench-arenas bench-python bench-statistics bench-experiments pictures phase-diagram first-passage arena-examples registers

demo: build
	@mkdir -p demo
	$(DROPWAKE) run data/paper.toml -o demo/paper.h5 --overwrite
	$(DROPWAKE) analyze demo/paper.h5 --report demo/report.html --overwrite

build:
	@.ci/install run
	cargo build --release --locked

# One abi3 wheel for Python 3.10 and later, with HDF5 linked in.
wheel: $(VENV)/wheel
	@rm -f dist/dropwake-*.whl
	PATH="$(CURDIR)/$(VENV)/bin:$$PATH" maturin build --release --out dist

package: wheel $(VENV)/test
	$(VENV)/bin/pip install --quiet --force-reinstall --no-deps dist/dropwake-*.whl

# Writes the generated pages of docs/reference, and builds the manual. Open site/index.html.
docs: package $(VENV)/docs
	$(VENV)/bin/python -m manual.reference $(VENV)/bin/dropwake
	NO_MKDOCS_2_WARNING=1 $(VENV)/bin/mkdocs build

# Runs the code of docs/tutorial.md and docs/gallery.md, and copies the pictures that they show into docs/images.
gallery: package
	$(VENV)/bin/python -m manual.gallery $(VENV)/bin/dropwake

# The Rust tests that are not slow, or with FILTER=word all that have the word in their names.
quick:
	@.ci/install run quick
	@.ci/quick $(FILTER)

test: lint package
	RUST_TEST_THREADS=$(TEST_THREADS) cargo test --release --locked
	DROPWAKE=$(DROPWAKE) $(VENV)/bin/$(PYTEST)

lint: $(VENV)/test $(VENV)/docs
	@.ci/install run test
	@cargo fmt --version >/dev/null 2>&1 && cargo clippy --version >/dev/null 2>&1 || rustup component add rustfmt clippy
	cargo fmt --all --check
	cargo clippy --release --locked --workspace --all-targets -- -D warnings
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy

# The GPU's tests and `verify` on three drivers, and every variant of every shader through the validators.
test-drivers: build $(VENV)/mesa
	@.ci/install quick drivers
	RUST_TEST_THREADS=$(TEST_THREADS) tests/drivers.sh $(DROPWAKE) "$(CURDIR)/$(VENV)/mesa"

# The Python tests on the oldest Python and the lowest dependencies that the package declares.
test-oldest: build wheel $(VENV)/oldest
	@.ci/install test
	$(OLDEST) -m pip install --quiet --force-reinstall --no-deps dist/dropwake-*.whl
	DROPWAKE=$(DROPWAKE) PATH="$(CURDIR)/$(dir $(OLDEST)):$$PATH" $(OLDEST) -m $(PYTEST)

# Starts a one-node cluster on loopback, and submits the generated scripts to it.
test-slurm: build
	@.ci/install slurm
	tests/slurm/run.sh $(DROPWAKE)

# Installs the crate, the wheel and the git URL, and runs the main job with each outside the checkout.
test-install: build wheel
	tests/install.sh

# Runs dropwake beside NumPy, Numba and JAX, and redraws the plots of docs/methods/performance.md.
bench: build $(VENV)/bench
	$(VENV)/bin/python benches/peers/compare.py $(DROPWAKE) docs/images

# Races the schemes against a neighbour list in C, and redraws the plot of bias against cost.
bench-steps: build $(VENV)/bench
	$(VENV)/bin/python benches/peers/compare_steps.py $(DROPWAKE) docs/images

# Runs crowds beside Numba and LAMMPS.
bench-crowds: build $(VENV)/bench $(VENV)/lammps
	PATH="$(CURDIR)/$(VENV)/lammps/bin:$$PATH" $(VENV)/bin/python benches/peers/compare_crowds.py $(DROPWAKE)

# Runs a dish beside Numba, and a maze beside its bounding box.
bench-arenas: build $(VENV)/bench
	$(VENV)/bin/python benches/peers/compare_arenas.py $(DROPWAKE)

bench-python: build package
	$(VENV)/bin/python benches/package.py $(DROPWAKE)

# Times runs with --keep, up to ten million paths, and measures the bias of exit times.
bench-statistics: build
	python3 benches/statistics_cost.py $(DROPWAKE)

# Tries `fit` on recordings that look like an experiment's, for the tables of docs/methods/response.md and fit.md.
bench-experiments: build $(VENV)/bench
	$(VENV)/bin/python benches/experiments/study.py $(DROPWAKE)

# Redraws the pictures of docs/methods/model.md.
pictures: build $(VENV)/test
	$(VENV)/bin/python benches/swimmers.py $(DROPWAKE) docs/images

# Repeats the study of docs/studies/phase-separation.md, and redraws its pictures.
phase-diagram: build $(VENV)/test
	$(VENV)/bin/python benches/phase_separation.py $(DROPWAKE) docs/images

# Repeats the study of docs/studies/first-passage.md, and redraws its picture.
first-passage: build $(VENV)/test
	$(VENV)/bin/python benches/first_passage.py $(DROPWAKE) docs/images

# Repeats the studies of docs/studies/four-arenas.md, and redraws their pictures.
arena-examples: build $(VENV)/test
	$(VENV)/bin/python benches/arena_examples.py $(DROPWAKE) docs/images

# Compiles every kernel with Mesa's AMD compiler, which needs no AMD hardware.
registers:
	@.ci/install run
	cargo bench --locked --bench registers

$(VENV)/lammps: PACKAGES = 'lammps=*=cpu*mpi_openmpi*'
$(VENV)/mesa: PACKAGES = 'mesa-lavapipe>=25'
$(VENV)/python-3.10: PACKAGES = python=3.10 pip
$(VENV)/lammps $(VENV)/mesa $(VENV)/python-3.10:
	@command -v $(CONDA) >/dev/null || { echo "$(@F) comes from conda-forge: install micromamba, or pass CONDA=conda" >&2; exit 1; }
	$(CONDA) create --quiet --yes --prefix "$(CURDIR)/$@" --override-channels --channel conda-forge $(PACKAGES)

# Each NAME>=VERSION that the package declares becomes NAME==VERSION.
$(VENV)/oldest: pyproject.toml tests/python/requirements.txt manual/requirements.txt | $(VENV)/python-3.10
	sed -n '/^dependencies = /p; /^plot = /p' pyproject.toml | grep -o '[a-z]*>=[0-9.]*' | sed 's/>=/==/' >$@.txt
	$(OLDEST) -m pip install --quiet --root-user-action ignore -r $@.txt -r tests/python/requirements.txt -r manual/requirements.txt
	@touch $@

$(VENV)/test: tests/python/requirements.txt
$(VENV)/bench: benches/peers/requirements.txt
$(VENV)/wheel: python/requirements.txt
$(VENV)/docs: manual/requirements.txt
$(VENV)/test $(VENV)/bench $(VENV)/wheel $(VENV)/docs:
	@.ci/install $(@F)
	@echo "Installing into $(VENV): $$(xargs <$^)"
	@test -x $(VENV)/bin/pip || python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet -r $^
	@touch $@
