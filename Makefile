PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed

.PHONY: setup demo test lint

setup: $(READY)

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

demo: $(READY)
	$(BIN)/codegen build models/tgfb.xml
	$(BIN)/codegen simulate generated/tgfb --block internalization --experiment 100pM --cells 375 --seed 1 \
		-o generated/demo.nc --plot generated/demo.png

test: $(READY)
	$(BIN)/pytest -q -n 2

# mypy needs the folders under the name that they are installed as.
build/typing/burstgen:
	mkdir -p $@
	for folder in analysis cli codegen runtime; do ln -s ../../../$$folder $@/$$folder; done

lint: $(READY) build/typing/burstgen
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy -p burstgen
	$(BIN)/lint-imports

.PHONY: schema
schema: $(READY)
	$(BIN)/python -c "from burstgen.codegen.read.yaml_schema import json_schema; print(json_schema(), end='')" > docs/spec.schema.json
