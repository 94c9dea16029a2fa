PYTHON ?= python3
CORES ?= all
BIN := $(CURDIR)/.venv/bin
export PATH := $(BIN):$(PATH)

.PHONY: all test lint test-slurm test-install benchmark

all: .venv/ready
	"$(BIN)/snakemake" --cores $(CORES)

.venv/ready: pyproject.toml constraints.txt
	$(PYTHON) -m venv .venv
	"$(BIN)/python" -m pip install --quiet --constraint constraints.txt --editable ".[cluster,dev]"
	touch $@

test: .venv/ready
	"$(BIN)/pytest" -q --numprocesses auto --maxprocesses 4 --dist worksteal

lint: .venv/ready
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/snakefmt" --check Snakefile workflow
	"$(BIN)/mypy"
	"$(BIN)/lint-imports"

# As root, with: apt-get install --no-install-recommends slurmctld slurmd slurm-client munge iproute2
test-slurm: .venv/ready
	tests/slurm/with-slurm.sh "$(BIN)/pytest" -q -m slurm tests/engine/test_slurm.py

test-install: .venv/ready
	"$(BIN)/pytest" -q -m install tests/test_install.py

benchmark: .venv/ready
	"$(BIN)/python" -m pip install --quiet --constraint constraints.txt quantecon
	"$(BIN)/python" benchmarks/peer.py
	"$(BIN)/python" benchmarks/kernels.py
	"$(BIN)/python" benchmarks/commands.py
	"$(BIN)/python" benchmarks/scale.py
