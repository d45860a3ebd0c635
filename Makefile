# Each target installs what it needs. Everything builds in release mode: the tests run real ensembles.
DROPWAKE = "$$(.ci/binary)"
VENV := .venv

.PHONY: demo build test lint test-slurm test-install bench registers

demo: build
	@mkdir -p demo
	$(DROPWAKE) run data/paper.toml -o demo/paper.h5 --overwrite
	$(DROPWAKE) analyze demo/paper.h5 --report demo/report.html --overwrite

build:
	@.ci/install run
	cargo build --release --locked

test: lint
	cargo test --release --locked
	DROPWAKE=$(DROPWAKE) $(VENV)/bin/pytest -q tests/python

lint: $(VENV)/test
	@.ci/install run test
	@cargo fmt --version >/dev/null 2>&1 && cargo clippy --version >/dev/null 2>&1 || rustup component add rustfmt clippy
	cargo fmt --check
	cargo clippy --release --locked --all-targets -- -D warnings
	$(VENV)/bin/ruff check .
	$(VENV)/bin/ruff format --check .
	$(VENV)/bin/mypy benches/peers

# Starts a one-node cluster on loopback, and submits the generated scripts to it.
test-slurm: build
	@.ci/install slurm
	tests/slurm/run.sh $(DROPWAKE)

# Installs from the packaged crate and from a git URL, and runs each binary outside the checkout.
test-install: build
	tests/install.sh

# Runs dropwake beside NumPy, Numba and JAX, and redraws the plots of docs/performance.md.
bench: build $(VENV)/bench
	$(VENV)/bin/python benches/peers/compare.py $(DROPWAKE) docs/images

# Compiles every kernel with Mesa's AMD compiler, which needs no AMD hardware.
registers:
	@.ci/install run
	cargo bench --locked --bench registers

$(VENV)/test: tests/python/requirements.txt
$(VENV)/bench: benches/peers/requirements.txt
$(VENV)/test $(VENV)/bench:
	@.ci/install $(@F)
	@echo "Installing into $(VENV): $$(xargs <$^)"
	@test -x $(VENV)/bin/pip || python3 -m venv $(VENV)
	$(VENV)/bin/pip install --quiet -r $^
	@touch $@
