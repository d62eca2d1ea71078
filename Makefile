PYTHON ?= python3
# Packages are installed uncompiled, which is quick, and each module is compiled when first used.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: demo test test-slow lint export docs

demo: .venv-demo/installed
	.venv-demo/bin/parlaudit demo

test: .venv/installed
	.venv/bin/pytest -n auto --dist worksteal -m 'not slow'

test-slow: .venv/installed
	.venv/bin/pytest -n auto --dist worksteal -m slow

lint: .venv/installed
	.venv/bin/ruff check .
	.venv/bin/ruff format --check .
	.venv/bin/mypy

export: .venv/installed
	.venv/bin/ruff format nbs
	.venv/bin/nbdev-export
	.venv/bin/python docs/pictures.py
	.venv/bin/python docs/readme.py

docs: .venv/installed
	.venv/bin/python docs/build.py

.venv-demo/installed: settings.ini
	$(PYTHON) -m venv .venv-demo
	.venv-demo/bin/pip install --quiet --no-compile --editable .
	touch $@

.venv/installed: settings.ini
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --no-compile --editable '.[dev]'
	touch $@
