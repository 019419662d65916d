# Sanitizers and fuzzing; docs/fuzzing.md describes them.
.PHONY: test-sanitize test-address test-threads test-sanitize-quick fuzz deps-sanitize
CLANG ?= clang
SECONDS ?= 60

deps-sanitize: deps-test
	CLANG=$(CLANG) scripts/install-packages.sh sanitize

# ---- The fuzzer, and the same targets without libFuzzer, for `make test`.
FUZZ_OBJECTS := $(call objects,$(wildcard tests/fuzz/*.c tests/fuzz/targets/*.c)) \
	$(call libraries,compiler dsl $(runtime_USES))
$(BUILD)/tests/fuzz/libfuzzer: private LDFLAGS += -fsanitize=fuzzer
$(BUILD)/tests/fuzz/%: $(BUILD)/obj/tests/fuzz/main/%.o $(FUZZ_OBJECTS)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -Wl,--wrap=open $^ $(LDLIBS) -o $@

# ---- Inside an instrumented build. The one with ASan serves the tests and the fuzzer.
in_build = $(addprefix $(BUILD)/obj/,$(1))
ifeq ($(SANITIZER),address)
COVERED := $(call in_build,$(addsuffix /%.o,base dsl gen plans compiler runtime))
# Following comparisons solves magic numbers in parsers, and only slows arithmetic down.
ARITHMETIC := $(call in_build,compiler/he/%.o compiler/poly/%.o compiler/planner/%.o runtime/cpu/%.o \
	runtime/client/%.o runtime/encoder.o runtime/residues.o runtime/seed.o runtime/cpu_engine.o \
	compiler/graph/matrix.o plans/primes.o plans/unit_circle.o)
$(COVERED): ALL_CFLAGS += -fsanitize=fuzzer-no-link
$(ARITHMETIC): ALL_CFLAGS += -fno-sanitize-coverage=trace-cmp
endif
ifdef SANITIZER
# The unrolled vector kernels keep only ASan: the rest would take minutes to compile into them.
$(call in_build,kernels/avx%.o tests/kernels/emulated_ifma.o): \
	ALL_CFLAGS += -O1 -fno-sanitize=undefined,thread
# ASan would make a system call at each switch between the CUDA double's fibres.
$(call in_build,tests/cuda/double/launch.o): ALL_CFLAGS += -fno-sanitize=address
endif

# ---- From outside. C11 forbids adding 0 to NULL, which every loop over an empty list does.
INSTRUMENTED = $(MAKE) $(PARALLEL) CC=$(CLANG) CUDA=off WERROR= BUILD=$(BUILD)/$(1) SANITIZER=$(1) \
	CFLAGS="-O1 -gline-tables-only -fno-omit-frame-pointer -fno-sanitize-recover=all $(2)"
WITH_ASAN = $(call INSTRUMENTED,address,-fsanitize=address$(comma)undefined -fno-sanitize=pointer-overflow)
WITH_TSAN = $(call INSTRUMENTED,thread,-fsanitize=thread)
FUZZER := $(addprefix $(BUILD)/address/,tests/fuzz/libfuzzer $(PROGRAMS:$(BUILD)/%=%))
RUN_FUZZER = AEGIS_BUILD="$(abspath $(BUILD))/address" scripts/sanitized.sh $(PYTHON) -B -m tests.fuzz.run

QUICK_THREAD_TESTS := $(addprefix tests/runtime/test_,transport.c devices.c cpu_threads.c cuts.c)
THREAD_TESTS := $(QUICK_THREAD_TESTS) tests/e2e/test_split.c
QUICK_ADDRESS_TESTS := $(wildcard tests/base/test_*.c tests/dsl/test_*.c) \
	tests/plans/test_verify.c tests/runtime/test_commands.c tests/runtime/test_devices.c

test-sanitize: test-address
	$(MAKE) test-threads

test-address: deps-sanitize
	+scripts/sanitized.sh $(WITH_ASAN) test

test-threads: deps-sanitize
	+scripts/sanitized.sh $(WITH_TSAN) test-only TESTS="$(THREAD_TESTS)"

fuzz: deps-sanitize
	+$(WITH_ASAN) $(FUZZER)
	$(RUN_FUZZER) --seconds $(SECONDS) $(ONLY)

test-sanitize-quick: deps-sanitize
	+$(WITH_ASAN) $(FUZZER)
	+scripts/sanitized.sh $(WITH_ASAN) test-only TESTS="$(QUICK_ADDRESS_TESTS)"
	$(RUN_FUZZER) --quick
	$(MAKE) test-threads THREAD_TESTS="$(QUICK_THREAD_TESTS)"
