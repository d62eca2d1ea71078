PYTHON ?= python3
# Packages are installed uncompiled, which is quick, and each module is compiled when first used.
unexport PYTHONDONTWRITEBYTECODE

.PHONY: lab demo test test-slow test-minimums lint export docs

demo: .venv-demo/installed
	.venv-demo/bin/parlaudit demo

# The guides call `parlaudit` from their cells, so it has to be on the PATH.
lab: .venv-lab/installed
	PATH="$(CURDIR)/.venv-lab/bin:$$PATH" .venv-lab/bin/jupyter lab \
		--ServerApp.root_dir=nbs nbs/method/00_whole_audit.ipynb

test: .venv/installed
	.venv/bin/pytest -n auto --dist worksteal -m 'not slow'

test-slow: .venv/installed
	.venv/bin/pytest -n auto --dist worksteal -m slow

# The oldest versions have no wheels for the newest Pythons: run this with Python 3.11.
test-minimums: .venv-minimums/installed
	.venv-minimums/bin/pytest tests/test_smoke.py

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

.venv-lab/installed: settings.ini
	$(PYTHON) -m venv .venv-lab
	.venv-lab/bin/pip install --quiet --no-compile --editable '.[lab]'
	touch $@

.venv/installed: settings.ini
	$(PYTHON) -m venv .venv
	.venv/bin/pip install --quiet --no-compile --editable '.[dev]'
	touch $@

.venv-minimums/installed: settings.ini
	$(PYTHON) -m venv .venv-minimums
	.venv-minimums/bin/pip install --quiet --no-compile --editable . \
		$$($(PYTHON) .ci/minimums.py) hypothesis openpyxl pytest
	touch $@
