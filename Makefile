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
NEED_CARGO = @command -v cargo >/dev/null || { echo "tamsa needs Rust: see https://rustup.rs" >&2; exit 1; }

.PHONY: demo test lint bench build clean fortran install uninstall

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
	$(NEED_CARGO)
	env -u CONDA_PREFIX $(BIN)/maturin develop --release --locked
	@touch $@

# With no recipe, this counts as changed when the library is missing.
$(NATIVE):

# The C library and the Fortran module need no Python. `FC=` leaves Fortran out.
PREFIX ?= /usr/local
LIBDIR ?= $(PREFIX)/lib
ifeq ($(origin FC),default)
FC := gfortran
endif
FFLAGS ?= -O2 -std=f2003 -Wall

# In the order in which they use each other.
MODULES := $(addprefix rust/capi/fortran/,tamsa_c.f90 tamsa_headers.f90 tamsa.f90)
STAGE := target/fortran
LIBRARIES := $(STAGE)/libtamsa.so.0 $(if $(FC),$(STAGE)/libtamsa_fortran.a)
VERSION := $(shell sed -n 's/^version = "\(.*\)"/\1/p' Cargo.toml)

fortran: $(LIBRARIES)

$(STAGE)/libtamsa.so.0: $(RUST)
	$(NEED_CARGO)
	cargo build --release --locked --package tamsa-capi --target-dir target
	mkdir -p $(STAGE)
	cp target/release/libtamsa.a $(STAGE)
	cp target/release/libtamsa.so $@

$(STAGE)/libtamsa_fortran.a: $(MODULES)
	@command -v $(firstword $(FC)) >/dev/null || \
		{ echo "There is no $(FC). Name a Fortran compiler with FC=..., or none with FC=" >&2; exit 1; }
	mkdir -p $(STAGE)
	cd $(STAGE) && $(FC) $(FFLAGS) -fPIC -c $(addprefix ../../,$(MODULES))
	$(AR) rcs $@ $(addprefix $(STAGE)/,$(notdir $(MODULES:.f90=.o)))

# A pkg-config file needs absolute paths.
install uninstall: INCLUDE = $(DESTDIR)$(abspath $(PREFIX))/include
install uninstall: LIB = $(DESTDIR)$(abspath $(LIBDIR))

install: $(LIBRARIES)
	$(if $(word 2,$(PREFIX))$(word 2,$(LIBDIR)),$(error PREFIX and LIBDIR cannot have spaces))
	install -d "$(INCLUDE)" "$(LIB)/pkgconfig" "$(LIB)/tamsa"
	install -m 644 rust/capi/include/tamsa.h "$(INCLUDE)"
	install -m 644 $(LIBRARIES) $(STAGE)/libtamsa.a "$(LIB)"
	ln -sf libtamsa.so.0 "$(LIB)/libtamsa.so"
	$(if $(FC),install -m 644 $(STAGE)/*.mod "$(LIB)/tamsa")
	sed -e 's|@PREFIX@|$(abspath $(PREFIX))|' -e 's|@LIBDIR@|$(abspath $(LIBDIR))|' \
		-e 's|@VERSION@|$(VERSION)|' -e 's|@FORTRAN@|$(if $(FC),-ltamsa_fortran)|' \
		rust/capi/tamsa.pc.in > "$(LIB)/pkgconfig/tamsa.pc"
	chmod 644 "$(LIB)/pkgconfig/tamsa.pc"

uninstall:
	rm -f "$(INCLUDE)/tamsa.h" "$(LIB)/pkgconfig/tamsa.pc" "$(LIB)"/tamsa/tamsa*.mod
	rm -f $(foreach name,.so .so.0 .a _fortran.a,"$(LIB)/libtamsa$(name)")
	-rmdir "$(LIB)/tamsa"
