PYTHON ?= python3
BIN := .venv/bin
INSTALL := $(BIN)/python -m pip install --quiet --disable-pip-version-check -c constraints.txt

.PHONY: demo test soak lint bench installed layouts

demo: .venv/demo.ready
	$(BIN)/tidecal demo

test: .venv/dev.ready
	$(BIN)/pytest -n auto

# The long tests at their full size: 1,000 power cuts, and ten million readings on 32 bits.
soak: .venv/dev.ready
	$(BIN)/pytest -n auto --soak edge simulators

lint: .venv/dev.ready .venv/stubs.ready
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/mypy --config-file edge/mypy.ini

bench: .venv/dev.ready .venv/suncal.ready
	$(BIN)/python -m benchmarks $(ONLY)

# Installs a wheel, or with FROM=git this repository's last commit, and uses it elsewhere.
installed: .venv/dev.ready
	$(BIN)/python .ci/check_installed.py $(FROM)

layouts: .venv/demo.ready
	$(BIN)/python -m tidecal_protocol.generate > edge/tidecal_edge/wire.py

$(BIN)/python:
	$(PYTHON) -m venv .venv

.venv/demo.ready: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[sim]'
	@touch $@

.venv/dev.ready: pyproject.toml constraints.txt | $(BIN)/python
	$(INSTALL) -e '.[sim,sign,server,dev]'
	@touch $@ .venv/demo.ready

# Apart from the other packages, because they replace the standard library's stubs.
.venv/stubs.ready: constraints.txt | $(BIN)/python
	$(INSTALL) --upgrade --target .venv/micropython-stubs micropython-rp2-stubs
	@touch $@

# In an environment of its own: it is under the GPL, and only ever measured against.
.venv/suncal.ready: | $(BIN)/python
	$(PYTHON) -m venv .venv/suncal
	.venv/suncal/bin/python -m pip install --quiet --disable-pip-version-check suncal==1.7.1
	@touch $@
