# Each target sets up what it needs in a virtual environment. Only Python and Rust must be there.

PYTHON ?= python3
VENV ?= .venv

export VIRTUAL_ENV := $(abspath $(VENV))
export PATH := $(VIRTUAL_ENV)/bin:$(PATH):$(HOME)/.cargo/bin
export PIP_DISABLE_PIP_VERSION_CHECK := 1

BIN := $(VENV)/bin
NATIVE := python/tamsa/_native.abi3.so
RUST := Cargo.toml Cargo.lock $(shell find rust -name '*.rs' -o -name Cargo.toml)
BENCHES ?= $(sort $(wildcard benches/[!_]*.py))

.PHONY: demo test lint bench build clean

demo: build
	$(BIN)/tamsa demo --output demo

test: build $(VENV)/.group-test
	cargo test --release --locked --workspace --exclude tamsa-bindings
	$(BIN)/python -m pytest

lint: build $(VENV)/.group-lint
	$(BIN)/python -m ruff check
	$(BIN)/python -m ruff format --check
	$(BIN)/python -m mypy
	$(BIN)/lint-imports --no-cache
	cargo fmt --all --check
	cargo clippy --release --locked --workspace --all-targets -- -D warnings

bench: build $(VENV)/.group-bench
	@status=0; for script in $(BENCHES); do \
		echo "== $$script"; $(BIN)/python $$script || status=1; \
	done; exit $$status

build: $(VENV)/.built

clean:
	rm -rf target $(NATIVE) $(VENV)/.built

$(VENV)/.ready:
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11))' || \
		{ echo "tamsa needs Python 3.11 or later. Name one: make PYTHON=python3.12" >&2; exit 1; }
	test -x $(BIN)/pip || $(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet 'pip>=25.1'
	@touch $@

$(VENV)/.group-%: pyproject.toml $(VENV)/.ready
	$(BIN)/python -m pip install --quiet --group $*
	@touch $@

# The install is editable, so only a change to the Rust or to the dependencies calls for a build.
$(VENV)/.built: $(VENV)/.group-build $(RUST) $(NATIVE)
	@command -v cargo >/dev/null || { echo "tamsa needs Rust: see https://rustup.rs" >&2; exit 1; }
	env -u CONDA_PREFIX $(BIN)/maturin develop --release --locked
	@touch $@

# With no recipe, this counts as changed when the library is missing.
$(NATIVE):
