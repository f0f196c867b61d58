PYTHON ?= python3
BIN := .venv/bin
READY := .venv/installed
# Running burstgen takes fewer packages than developing it.
RUNS := $(if $(wildcard $(READY)),$(READY),.venv/runs)

.PHONY: setup demo app test lint

setup: $(READY)

$(READY): pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable ".[dev]"
	touch $@

.venv/runs: pyproject.toml
	$(PYTHON) -m venv .venv
	$(BIN)/python -m pip install --quiet --editable .
	touch $@

demo: $(RUNS)
	$(BIN)/codegen simulate tgfb --block internalization --experiment 100pM --cells 375 --seed 1 \
		-o generated/demo.nc --plot generated/demo.png
	cp examples/screen/p53.yaml generated/study.yaml
	$(BIN)/codegen simulate p53 --block mdm2_turnover --experiment damage --cells 200 --until 24 --every 0.25 --seed 1 \
		-o generated/cells.csv
	$(BIN)/codegen screen generated/study.yaml -o generated/screened

app: $(RUNS)
	$(BIN)/python -m pip install --quiet --editable ".[app]"
	$(BIN)/codegen app generated/app/study.yaml

test: $(READY)
	$(BIN)/pytest -q -n 2

.PHONY: test-slow
test-slow: $(READY)
	$(BIN)/pytest -q -n 2 -m slow

# The app in Chromium, which has to be on PATH or named in BURSTGEN_CHROMIUM.
.PHONY: test-app
test-app: $(READY)
	BURSTGEN_BROWSER=1 $(BIN)/pytest -q tests/app/page

# mypy needs the folders under the name that they are installed as.
TYPED := $(addprefix build/typing/burstgen/,analysis app base cli codegen runtime)
$(TYPED):
	mkdir -p $(@D)
	ln -s ../../../$(@F) $@

lint: $(READY) $(TYPED)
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
.PHONY: tgfb-study tgfb-fit tgfb-ranking tgfb-five-doses

tgfb-study: $(RUNS)
	@test -f "$(DATA)/Centered_Controls.mat" || \
		{ echo "Give DATA=folder, with the .mat files of github.com/nklb/stochastic-smad" >&2; exit 2; }
	mkdir -p $(TGFB_STUDY)
	cp -f "$(DATA)"/*.mat examples/tgfb/*.yaml $(TGFB_STUDY)

tgfb-fit: tgfb-study
	$(BIN)/codegen fit $(TGFB_STUDY)/study.yaml --block internalization --max-evaluations 3000 -o $(TGFB_STUDY)/fit

tgfb-ranking: tgfb-study
	$(BIN)/python examples/tgfb/ranking.py $(TGFB_STUDY)

tgfb-five-doses: tgfb-study
	$(BIN)/python examples/tgfb/five_doses.py $(TGFB_STUDY)

.PHONY: example recovery
recovery: $(RUNS)
	$(BIN)/python examples/synthetic/recovery.py generated/recovery

example: $(RUNS)
	mkdir -p generated/example
	cp examples/synthetic/*.yaml generated/example
	$(BIN)/codegen simulate p53 --block mdm2_turnover --experiment damage --cells 500 --seed 1 -o generated/example/cells.nc
	$(BIN)/codegen compare generated/example/study.yaml --refit -o generated/example/comparison
	$(BIN)/codegen fit generated/example/fit.yaml -o generated/example/fitted

# The paper's tables and figures (docs/paper.md): make paper DATA=folder. OPTIONS=--quick is a trial.
NEEDS_DATA = $(or $(DATA),$(error Give DATA=folder, with the .mat files of github.com/nklb/stochastic-smad))
.PHONY: paper ligand-batch

paper: $(RUNS)
	PYTHONPATH=examples $(BIN)/python -m paper "$(NEEDS_DATA)" generated/paper.html $(OPTIONS)

ligand-batch: $(RUNS)
	PYTHONPATH=examples $(BIN)/python -m paper.refit "$(NEEDS_DATA)" generated/ligand-batch $(OPTIONS)

.PHONY: wheel-check conformance bench

wheel-check: $(READY)
	.ci/check-install

conformance: $(READY)
	$(BIN)/python tests/conformance/semantic.py
	$(BIN)/python tests/conformance/biomodels.py
	$(BIN)/python tests/conformance/stochastic.py
	BURSTGEN_LONG=1 $(BIN)/pytest -q tests/runtime/solvers/adaptive -k erbb

# EARLIER=the codegen command of another release adds the comparison with it; DATA=folder then also that of the TGF-β fit.
bench: $(READY)
	$(BIN)/python -m pip install --quiet --editable ".[bench]"
	for name in speed stable_cells corners arithmetic scoring gillespie reading explore screen_speed scale; do $(BIN)/python benchmarks/$$name.py || exit 1; done
	$(if $(EARLIER),$(BIN)/python benchmarks/earlier_release.py "$(EARLIER)")
	$(BIN)/python benchmarks/startup.py $(if $(EARLIER),"$(EARLIER)")
	$(if $(and $(EARLIER),$(DATA)),$(BIN)/python benchmarks/fitting.py "$(DATA)" "$(EARLIER)")

.PHONY: properties
properties: $(READY)
	BURSTGEN_LONG=1 $(BIN)/pytest -q tests/properties tests/analysis/data/test_random_layouts.py

.PHONY: screen-validation
screen-validation: $(READY)
	$(BIN)/python benchmarks/screen_accuracy.py generated/screen-validation $(OPTIONS)

.PHONY: single-cells
single-cells: $(READY)
	$(BIN)/python benchmarks/single_cells.py $(OPTIONS)
	$(BIN)/python benchmarks/single_cells_nlme.py

.PHONY: real-studies
real-studies: $(READY)
	$(BIN)/python benchmarks/real_studies.py generated/real-studies $(OPTIONS)

# The public files that some tests, conformance and bench need. CLONES=folder reads FOLDER/OWNER/NAME instead of GitHub.
.PHONY: reference-data
reference-data: $(READY)
	$(BIN)/python tests/conformance/fetch.py $(if $(CLONES),--clones "$(CLONES)") $(PARTS)

# Other versions and processors. TESTS=... narrows the tests.
TESTS ?= -n 2
NUMBA_VERSIONS ?= 0.61 0.62 0.63 0.64 0.65 0.66 0.67 0.68
.PHONY: test-lowest test-newest test-numba test-arm

test-lowest test-newest: test-%: $(READY)
	.ci/check-versions $* $(TESTS)

test-numba: $(READY)
	for version in $(NUMBA_VERSIONS); do .ci/check-versions "numba==$$version.*" $(TESTS) || exit 1; done

test-arm: $(READY)
	.ci/check-arm
