# Formatting and static checks. Tests are exempt only from -Werror and mypy.
.PHONY: lint lint-format lint-python lint-c
C_FILES = $(sort $(shell find $(FOLDERS) examples tests -name '*.[ch]' -o -name '*.cu' -o -name '*.cuh'))

lint: deps
	$(MAKE) $(PARALLEL) --keep-going --output-sync=target lint-format lint-python lint-c \
		BUILD=$(BUILD)/lint LINT_VENV=$(LINT_VENV) CFLAGS=-O0 WERROR=-Werror TIDY=scripts/clang-tidy.sh
	echo "Lint is clean."

lint-format:
	clang-format --dry-run --Werror $(C_FILES)

lint-python:
	$(LINT_VENV)/bin/ruff check --quiet --no-cache .
	$(LINT_VENV)/bin/ruff format --quiet --no-cache --diff .
	$(LINT_VENV)/bin/mypy --cache-dir=$(BUILD)/mypy

ifdef TIDY
LINTED := $(call cuda_objects,$(BUILD)/obj,$(filter %.c %.cu,$(C_FILES)))
lint-c: $(LINTED)
$(BUILD)/obj/examples/%.o: ALL_CFLAGS += -Iruntime/library
$(LINTED): .clang-tidy
endif
