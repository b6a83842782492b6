VENV ?= .venv
BIN := $(VENV)/bin

.PHONY: demo test lint docs lab lowest populations evidence coverage calibration properties fuzz bench run-benchmarks

demo: $(VENV)/.base
	@mkdir -p build
	$(BIN)/bayes-ss analyze composite --seed 1 --report build/composite.html

test: $(VENV)/.dev
	$(BIN)/pytest -q -n auto --maxprocesses 4 --dist loadfile

lint: $(VENV)/.dev
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports

docs: $(VENV)/.dev
	$(BIN)/sphinx-build -q -E -W --keep-going -c docs -d build/doctrees . build/manual
	@echo "The manual is in build/manual/index.html."

lab: $(VENV)/.lab
	$(BIN)/jupyter lab notebooks

lowest: | $(BIN)/python
	$(BIN)/python scripts/lowest_versions.py

populations: $(VENV)/.base
	$(BIN)/python benchmarks/populations.py

# These two resume from their folders under build/. Empty those after changing the code.
evidence: $(VENV)/.base
	$(BIN)/python benchmarks/evidence.py build/evidence
	$(BIN)/python benchmarks/evidence.py build/evidence/standard --family standard
	$(BIN)/python benchmarks/batches.py build/evidence/batches
	$(BIN)/python benchmarks/regressions.py

coverage: $(VENV)/.base
	$(BIN)/python benchmarks/coverage_grid.py build/coverage

calibration: $(VENV)/.base
	$(BIN)/python benchmarks/calibration.py

properties: $(VENV)/.dev
	CASES=0:1000 $(BIN)/pytest -q -n auto tests/analyses/test_properties.py

fuzz: $(VENV)/.dev
	$(BIN)/python scripts/fuzz.py

# The peers hold some packages back, so they get an environment of their own.
bench:
	$(MAKE) VENV=.venv-bench run-benchmarks

run-benchmarks: $(VENV)/.bench
	$(BIN)/python benchmarks/survival_speed.py
	$(BIN)/python benchmarks/bootstrap_speed.py
	$(BIN)/python benchmarks/family_speed.py
	$(BIN)/python benchmarks/linker_speed.py
	$(BIN)/python benchmarks/startup.py
	$(BIN)/python benchmarks/large_samples.py
	$(BIN)/python benchmarks/study_scaling.py
	$(BIN)/python benchmarks/reading.py

$(BIN)/python:
	python=$$(PYTHON="$(PYTHON)" sh scripts/find-python) && "$$python" -m venv $(VENV)

# Each stamp records that the package is installed, with the extra of that name.
$(VENV)/.base: pyproject.toml | $(BIN)/python
	@echo "Installing bayes-ss into $(VENV); the first time takes a minute or two."
	$(BIN)/python -m pip install -q --disable-pip-version-check -e .
	@touch $@

$(VENV)/.dev $(VENV)/.lab $(VENV)/.bench: $(VENV)/.%: pyproject.toml | $(BIN)/python
	$(BIN)/python -m pip install -q --disable-pip-version-check -e ".[$*]"
	@touch $@ $(VENV)/.base
