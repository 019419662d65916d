# Set-up: system packages, and the Python linters in a virtual environment.
.PHONY: deps deps-build deps-test deps-mpi deps-lint deps-deb
PYTHON ?= /usr/bin/python3
LINT_VENV := $(BUILD)/lint-venv

# A chain, so that `make -j` never starts two package managers.
deps-build:
	scripts/install-packages.sh build
deps-deb: deps-build
	scripts/install-packages.sh deb
deps-test: deps-build
	PYTHON=$(PYTHON) scripts/install-packages.sh test
deps-mpi: deps-test
	scripts/install-packages.sh mpi
deps-lint: deps-mpi
	PYTHON=$(PYTHON) scripts/install-packages.sh lint

deps: $(LINT_VENV)/installed
$(LINT_VENV)/installed: mk/lint-requirements.txt | deps-lint
	echo "Installing the Python linters in $(LINT_VENV)"
	$(PYTHON) -m venv --clear $(LINT_VENV)
	$(LINT_VENV)/bin/pip install --quiet --disable-pip-version-check --no-compile -r $<
	touch $@
