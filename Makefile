PYTHON ?= python3
VENV ?= .venv
SITE ?= site
SCRIPTS = $(if $(filter Windows_NT,$(OS)),Scripts,bin)
BIN = $(VENV)/$(SCRIPTS)
PYTEST = -m pytest --numprocesses auto --maxprocesses 4 --dist loadfile
BIOME = npx --yes @biomejs/biome@2.6.12

.PHONY: demo test test-slow coverage test-newest test-lowest lint docs bench

demo: $(VENV)/core.done
	$(BIN)/pulsexr demo

test: $(VENV)/dev.done
	$(BIN)/python $(PYTEST) -m "not slow"

test-slow: $(VENV)/dev.done
	$(BIN)/python $(PYTEST) -m slow

coverage: $(VENV)/dev.done
	$(BIN)/python $(PYTEST) --cov --cov-report term --cov-report html

# The whole suite with the newest, and with the lowest, versions that can be installed.
test-newest test-lowest: HERE = .venv-$@/$(SCRIPTS)
test-newest:
	$(PYTHON) -m venv --clear .venv-$@
	$(HERE)/python -m pip install uv
	$(HERE)/uv pip install --python .venv-$@ --editable ".[dev]"
	$(HERE)/python $(PYTEST)

# dateutil is left free, because the S3 tools do not accept its newest version.
test-lowest:
	$(PYTHON) -m venv --clear .venv-$@
	$(HERE)/python -m pip install uv
	$(HERE)/uv pip install --python .venv-$@ --resolution lowest-direct --editable ".[all]"
	$(HERE)/uv pip freeze --python .venv-$@ --exclude-editable | grep -v dateutil > .venv-$@/pinned.txt
	$(HERE)/uv pip install --python .venv-$@ --constraint .venv-$@/pinned.txt --editable ".[dev]"
	$(HERE)/python $(PYTEST)

lint: $(VENV)/dev.done
	$(BIN)/ruff check .
	$(BIN)/ruff format --check .
	$(BIN)/mypy
	$(BIN)/lint-imports
	$(BIOME) ci --error-on-warnings

docs: $(VENV)/dev.done
	$(BIN)/python -m mkdocs build --site-dir $(SITE)

bench: $(VENV)/dev.done
	$(BIN)/python -m pip install --editable ".[bench]"
	$(BIN)/python -m benchmarks

$(VENV)/pyvenv.cfg:
	$(PYTHON) -m venv $(VENV)

$(VENV)/core.done: pyproject.toml | $(VENV)/pyvenv.cfg
	@echo "Installing pulsexr into $(VENV). This takes a minute or two."
	$(BIN)/python -m pip install --editable .
	touch $@

$(VENV)/dev.done: pyproject.toml | $(VENV)/pyvenv.cfg
	@echo "Installing pulsexr and its test tools into $(VENV). This takes a few minutes."
	$(BIN)/python -m pip install --editable ".[dev]"
	touch $@ $(VENV)/core.done
