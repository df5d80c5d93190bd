PYTHON ?= python3
BIN := .venv/bin

.PHONY: setup demo test test-oldest test-newest lint bench

setup: .venv/installed

.venv/installed: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	$(BIN)/pip install --quiet --constraint constraints.txt --editable ".[dev]"
	touch $@

.venv-bench/installed: benchmarks/peers.txt
	$(PYTHON) -m venv .venv-bench
	.venv-bench/bin/pip install --quiet --requirement benchmarks/peers.txt
	touch $@

demo: setup
	@echo "A real outbreak: influenza in Baltimore, 1918 (Frost and Sydenstricker 1919)."
	@echo "A case is taken to be infectious for 2.5 days, which one curve cannot tell."
	$(BIN)/epiloom fit sir examples/data/baltimore_1918.csv --set gamma=0.4 --out out/baltimore
	@echo
	@echo "The whole picture, on synthetic data for a region that does not exist."
	$(BIN)/epiloom report examples/data/synthetic_regions.csv --place North --out out/synthetic

test: setup
	$(BIN)/pytest --numprocesses auto --quiet

# The lower bounds of pyproject.toml, or the latest releases. PYTHON chooses the interpreter.
test-oldest: BOUND = ==
test-newest: BOUND = >=
test-oldest test-newest:
	$(PYTHON) -m venv --clear .venv-$@
	sed -En 's/.*"([a-z0-9-]+)(\[[a-z]+\])?>=([0-9.]+)".*/\1$(BOUND)\3/p' pyproject.toml > .venv-$@/bounds
	.venv-$@/bin/pip install --quiet --constraint .venv-$@/bounds --editable ".[dev]"
	.venv-$@/bin/pytest --numprocesses auto --quiet

lint: setup
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

bench: setup .venv-bench/installed
	@echo "| Work | Peer | Measured | Target |"
	@for name in engine networks reading wave_fits interrupts; do \
		OPENBLAS_NUM_THREADS=1 $(BIN)/python benchmarks/$$name.py || exit; \
	done
