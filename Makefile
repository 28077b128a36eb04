PYTHON ?= python3
VENV ?= .venv
BIN := $(VENV)/bin
READY := $(VENV)/.ready

.PHONY: setup demo check test lint generate bench lock clean

setup: $(READY)

$(READY): pyproject.toml requirements-dev.lock
	@$(PYTHON) -c 'import sys; sys.exit(sys.version_info < (3, 11) and "chanemu needs Python 3.11 or later; try make PYTHON=python3.11")'
	$(PYTHON) -m venv $(VENV)
	$(BIN)/python -m pip install --quiet -r requirements-dev.lock
	$(BIN)/python -m pip install --quiet --no-deps --editable .
	touch $@

demo: $(READY)
	$(BIN)/chanemu demo --force

PYTEST := $(BIN)/python -m pytest --numprocesses 2 --dist loadfile --no-loadscope-reorder
# These start other programs, compile again, or draw many samples.
SLOW := bounds faults fuzz interop verification workers tools/ber tools/sweep tools/test_demo.py \
	tools/test_map_pictures.py kernels/test_portability.py models/test_generators.py \
	models/test_correlation.py blocks/test_a_week_in.py blocks/test_fading.py io/rfsim \
	blocks/test_ray_traced.py io/zeromq/test_streams.py web/test_control_api.py \
	cli/test_process.py cli/test_pytest_plugin.py cli/test_*_command.py io/zeromq/test_chain.py \
	io/zeromq/test_faults.py io/srsran/test_srsran_endpoints.py scene/tracing/test_coverage.py \
	runtime/network/test_comings_and_goings.py runtime/network/test_timing.py \
	runtime/test_lifecycle.py test_flowgraph_examples.py test_limits.py test_manual.py test_peers.py

check: $(READY)
	$(PYTEST) -q --dist worksteal $(addprefix --ignore=,$(wildcard $(addprefix tests/,$(SLOW)))) $(ARGS)

test: $(READY)
	$(PYTEST) $(ARGS)

lint: $(READY)
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

# Rewrites blocks/, docs/blocks.md and docs/python.md from the code.
generate: $(READY)
	$(BIN)/python -m chanemu.cli.generate

bench: $(READY)
	$(BIN)/python -m benchmarks $(ARGS)

# Needs uv. The lock holds for every Python from 3.11 on, and for every platform.
lock:
	uv pip compile --quiet --universal --python-version 3.11 --no-header --no-annotate \
		--all-extras --group dev pyproject.toml --output-file requirements-dev.lock

clean:
	rm -rf $(VENV) build dist .mypy_cache .pytest_cache .ruff_cache .hypothesis .import_linter_cache
