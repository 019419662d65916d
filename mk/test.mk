# The test suites and the benchmark; docs/testing.md describes them.
.PHONY: test test-only test-real test-long check-data bench bench-planner bench-threads
REAL_TESTS := $(wildcard tests/real/test_*.py tests/real/test_*.c)
QUICK_TESTS := $(wildcard tests/cuda/test_*.py tests/e2e/test_*.py tests/fuzz/test_*.py) \
	$(filter-out $(REAL_TESTS),$(wildcard tests/*/test_*.c))
LONG_TESTS := tests.long.test_long_runs.LongRuns

test_programs = $(patsubst %.c,$(BUILD)/%,$(filter %.c,$(1)))
TEST_PYTHON = AEGIS_BUILD="$(abspath $(BUILD))" OPENBLAS_NUM_THREADS=1 $(PYTHON) -B
# The suites hide any GPU, so that `--backend auto` does the same on every machine.
run_tests = CUDA_VISIBLE_DEVICES= $(TEST_PYTHON) -m tests.run $(filter %.py,$(1)) $(call test_programs,$(1))

FAULTS := $(BUILD)/tests/faults/faults.so
$(FAULTS): tests/faults/faults.c
	@mkdir -p $(@D)
	$(CC) $(REQUIRED_CFLAGS) -shared $< -ldl -o $@

test: deps-test
	$(MAKE) $(PARALLEL) installable $(FAULTS) $(DOUBLE_PROGRAMS) $(BUILD)/tests/fuzz/replay \
		$(BUILD)/tests/bench/bench_work $(call test_programs,$(QUICK_TESTS))
	$(call run_tests,$(QUICK_TESTS))

# The tests in TESTS, which need no more than the three programs.
test-only:
	$(MAKE) $(PARALLEL) $(call test_programs,$(TESTS)) $(if $(filter %.py %/test_commands.c,$(TESTS)),programs)
	$(call run_tests,$(TESTS))

export DATA
test-real: check-data deps-test
	$(MAKE) $(PARALLEL) programs $(call test_programs,$(REAL_TESTS))
	$(call run_tests,$(REAL_TESTS))

HUB_CLIENT := $(BUILD)/hub-venv/bin/hf
$(HUB_CLIENT): | deps-test
	PYTHON=$(PYTHON) scripts/install-packages.sh venv
	$(PYTHON) -m venv --clear $(BUILD)/hub-venv
	$(@D)/pip install --quiet --disable-pip-version-check huggingface_hub==2.8.0

test-long: check-data deps-test $(HUB_CLIENT)
	$(MAKE) $(PARALLEL) programs
	$(TEST_PYTHON) -m unittest -v $(or $(ONLY:%=$(LONG_TESTS).test_%),$(LONG_TESTS))

check-data:
	test -n "$(DATA)" -a -d "$(DATA)/models" -a -d "$(DATA)/data" || \
		{ echo "Set DATA to the folder with models/ and data/; see docs/testing.md" >&2; exit 1; }

PYPI_PEERS ?= openfhe desilofhe
PEER_PYTHON ?= $(PYTHON)
bench: deps-build
	PYTHON=$(PYTHON) scripts/install-packages.sh venv
	$(MAKE) $(PARALLEL) $(BENCH_PROGRAMS)
	$(PYTHON) -B -m tests.bench.side_by_side $(BUILD) --only $(ONLY) --peers $(PEERS) \
		--pypi $(PYPI_PEERS) --python $(PEER_PYTHON)

bench-planner: deps-test
	$(MAKE) $(PARALLEL) programs
	$(TEST_PYTHON) -m tests.bench.planner $(ONLY)

bench-threads: deps-test
	$(MAKE) $(PARALLEL) programs
	$(TEST_PYTHON) -m tests.bench.threads
