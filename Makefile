# `make help` lists the targets. Each one first sets up the environment that it needs.
export CAVITY_ROM_VENV ?= .venv
BIN := $(CAVITY_ROM_VENV)/bin

.PHONY: help setup setup-light demo test validate lint bench study reproduce docs \
	test-install test-conda lock

help:
	@sed -n 's/^\([a-z-]*\):.*## \(.*\)/\1|\2/p' Makefile | awk -F'|' '{printf "%-14s%s\n", $$1, $$2}'

setup: ## make .venv, with the development tools
	@scripts/setup

setup-light:
	@scripts/setup --extras=

demo: setup-light ## run the paper's case, from the DNS to the picture
	$(BIN)/cavity-rom demo

test: setup ## run the tests, those under MPI included
	OMP_NUM_THREADS=1 $(BIN)/python -m pytest --numprocesses 2 --dist loadfile

validate: setup ## run the long checks
	$(BIN)/python -m pytest -m validate

lint: setup ## check style, types, layers and the Dockerfile
	$(BIN)/ruff check
	$(BIN)/ruff format --check
	$(BIN)/mypy
	$(BIN)/lint-imports --no-logo --no-cache
	if [ -x $(BIN)/hadolint ]; then $(BIN)/hadolint docker/Dockerfile; fi

bench: setup ## measure speed and memory
	$(BIN)/python -m benchmarks

study: setup-light ## compute the runs and models of the paper's study, in study/
	$(BIN)/python scripts/study.py study

reproduce: setup-light ## make the paper's tables and figures from study/
	$(BIN)/python scripts/reproduce.py study

docs: setup ## build the manual in site/
	$(BIN)/mkdocs build --strict

test-install: setup ## install the wheel, the sdist and the git URL afresh, and use each
	scripts/test-install $(BIN)/python

test-conda: setup ## run the tests on conda-forge's DOLFINx, and pass runs between the two
	CAVITY_ROM_ROUTE=conda $(MAKE) test CAVITY_ROM_VENV=.venv-conda
	$(BIN)/python scripts/exchange_runs.py $(BIN)/python .venv-conda/bin/python

lock: setup ## update requirements/lock.txt after a change of dependencies
	$(BIN)/uv pip compile --quiet pyproject.toml requirements/fenicsx.txt --extra dev --universal \
		--python-version 3.11 --no-annotate --custom-compile-command "make lock" \
		--output-file requirements/lock.txt
