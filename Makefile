PYTHON ?= python3
BIN := $(CURDIR)/.venv/bin
CORES ?= $$("$(BIN)/python" -c 'from lostsales.support.machine import usable_cores; print(usable_cores())')
EXTRAS := cluster,rl,docs,dev
export PATH := $(BIN):$(PATH)

# uv is several times faster than pip, which takes over wherever uv cannot be had or fails.
define install
	@echo "Installing $(1) into .venv"
	@{ command -v uv >/dev/null || "$(BIN)/python" -m pip install --quiet --constraint constraints.txt uv; } \
	&& uv pip install --python "$(BIN)/python" --compile-bytecode --constraint constraints.txt $(2) \
	|| { echo "uv did not work; going on with pip, which takes a few minutes"; \
	"$(BIN)/python" -m pip install --constraint constraints.txt $(2); }
endef

.PHONY: all test lint docs test-slurm test-install benchmark

all: .venv/installed
	"$(BIN)/snakemake" --cores $(CORES)
	@echo "Open $(CURDIR)/results/report.html"

.venv/installed: pyproject.toml constraints.txt
	test -x "$(BIN)/python" || $(PYTHON) -m venv .venv
	$(call install,lostsales and what it needs,--editable ".[cluster]")
	touch $@

.venv/ready: .venv/installed
	$(call install,the tools for development,--editable ".[$(EXTRAS)]")
	touch $@

# Many tests start the command and wait for it. So the source is compiled once for all of them,
# there is one more worker than cores, and OpenBLAS has no threads that spin while they wait.
test: .venv/ready
	"$(BIN)/python" -m compileall -q src
	OPENBLAS_NUM_THREADS=1 "$(BIN)/pytest" -q --numprocesses $$(($(CORES) + 1)) --maxprocesses 4 --dist worksteal

lint: .venv/ready
	"$(BIN)/ruff" check .
	"$(BIN)/ruff" format --check .
	"$(BIN)/snakefmt" --check Snakefile workflow
	"$(BIN)/mypy"
	"$(BIN)/lint-imports"

# The source is the whole clone, so that a link between two pages works here and on GitHub alike.
docs: .venv/ready
	rm -rf build/site
	"$(BIN)/sphinx-build" --quiet --fail-on-warning --conf-dir docs . build/site
	@echo "Open $(CURDIR)/build/site/index.html"

# As root, with: apt-get install --no-install-recommends slurmctld slurmd slurm-client munge iproute2
test-slurm: .venv/ready
	tests/slurm/with-slurm.sh "$(BIN)/pytest" -q -m slurm --numprocesses 2 --dist worksteal tests/engine/test_slurm.py

test-install: .venv/ready
	"$(BIN)/pytest" -q -m install tests/test_install.py

benchmark: .venv/ready
	$(call install,QuantEcon and DynaPlex,quantecon dynaplex==1.14.1)
	"$(BIN)/python" benchmarks/peer.py
	"$(BIN)/python" benchmarks/release.py
	"$(BIN)/python" benchmarks/generic_solver.py
	"$(BIN)/python" benchmarks/kernels.py
	"$(BIN)/python" benchmarks/environments.py
	"$(BIN)/python" benchmarks/commands.py
	"$(BIN)/python" benchmarks/scale.py
	"$(BIN)/python" benchmarks/large_plan.py
	"$(BIN)/python" benchmarks/large_chain.py
	"$(BIN)/python" benchmarks/large_page.py
	"$(BIN)/python" benchmarks/questions.py
	"$(BIN)/python" benchmarks/chain_orders.py
	"$(BIN)/python" benchmarks/plan_memory.py
	"$(BIN)/python" benchmarks/order_rules.py
	"$(BIN)/python" benchmarks/forecast_orders.py
	"$(BIN)/python" benchmarks/brackets.py
	"$(BIN)/python" benchmarks/damped_projection.py
