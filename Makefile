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

.PHONY: table1
table1: $(READY)
	BURSTGEN_LONG=1 $(BIN)/pytest -q tests/analysis/test_table1.py

# The TGF-β study on the authors' data: make tgfb-fit DATA=folder. Run a target again to continue it.
TGFB_STUDY := generated/tgfb-study
.PHONY: tgfb-study tgfb-fit tgfb-ranking

tgfb-study: $(READY)
	@test -f "$(DATA)/Centered_Controls.mat" || \
		{ echo "Give DATA=folder, with the .mat files of github.com/nklb/stochastic-smad" >&2; exit 2; }
	mkdir -p $(TGFB_STUDY)
	cp -f "$(DATA)"/*.mat examples/tgfb/study.yaml $(TGFB_STUDY)
	{ cat examples/tgfb/study.yaml; echo "process: cir_exact"; } > $(TGFB_STUDY)/exact.yaml

tgfb-fit: tgfb-study
	$(BIN)/codegen fit $(TGFB_STUDY)/study.yaml --block internalization --max-evaluations 3000 -o $(TGFB_STUDY)/fit

tgfb-ranking: EVALUATIONS ?= 1000
tgfb-ranking: tgfb-study
	$(BIN)/codegen compare $(TGFB_STUDY)/study.yaml --refit --max-evaluations $(EVALUATIONS) -o $(TGFB_STUDY)/cir
	$(BIN)/codegen compare $(TGFB_STUDY)/exact.yaml --refit --max-evaluations $(EVALUATIONS) -o $(TGFB_STUDY)/cir_exact

.PHONY: example
example: $(READY)
	mkdir -p generated/example
	cp examples/synthetic/study.yaml generated/example
	$(BIN)/codegen simulate p53 --block mdm2_turnover --experiment damage --cells 500 --seed 1 -o generated/example/cells.nc
	$(BIN)/codegen compare generated/example/study.yaml --refit -o generated/example/comparison
