# Builds the three programs and the library. mk/ has the other targets; V=1 shows every command.
BUILD ?= build
CFLAGS ?= -O2 -g
JOBS ?= $(shell nproc)
PACKAGES := yaml-0.1 jansson libsodium libutf8proc
PACKAGE_CFLAGS := $(shell pkg-config --cflags $(PACKAGES) 2>/dev/null)

# Contraction stays off: encoding must give the same bytes on every machine. The programs' objects
# also make the shared library, hence -fPIC.
REQUIRED_CFLAGS := -std=c11 -D_GNU_SOURCE -ffp-contract=off -fPIC -fno-semantic-interposition \
	-pthread -Wall -Wextra -I. -I$(BUILD)/gen
ALL_CFLAGS = $(REQUIRED_CFLAGS) $(PACKAGE_CFLAGS) $(CPPFLAGS) $(CFLAGS)
PACKAGE_LIBS = $(shell pkg-config --libs $(PACKAGES)) -lm -pthread
LDLIBS = $(PACKAGE_LIBS)

# Named targets build in a second make, which sees the packages that the first has just installed,
# and is parallel unless the user has chosen a -j.
PARALLEL = $(if $(filter -j%,$(MAKEFLAGS)),,-j$(JOBS))
MAKEFLAGS += --no-print-directory --no-builtin-rules

$(V).SILENT:
.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: all programs clean
PROGRAMS := $(addprefix $(BUILD)/bin/,aegisc aegis-run aegis-client)
all: deps-build
	$(MAKE) $(PARALLEL) installable
programs: $(PROGRAMS)

# A folder is a static library, less its cli/, cuda/ and library/ subfolders. FOLDER/rules.mk adds
# generated objects (FOLDER_GENERATED) and per-file flags.
FOLDERS := base kernels plans dsl compiler runtime
-include $(addsuffix /rules.mk,$(FOLDERS))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))
library_sources = $(sort $(shell find $(1) -name '*.c' -not -path '*/cli/*' -not -path '*/cuda/*' \
	-not -path '*/library/*'))
libraries = $(patsubst %,$(BUILD)/lib/%.a,$(1))

# What each folder may depend on, in link order.
base_USES := base
kernels_USES := kernels base
plans_USES := plans base
dsl_USES := dsl base
compiler_USES := compiler dsl plans base
runtime_USES := runtime plans kernels base

define library_rule
$(BUILD)/lib/$(1).a: $(call objects,$(call library_sources,$(1))) $($(1)_GENERATED)
	@mkdir -p $$(@D) && rm -f $$@
	$$(AR) rcs $$@ $$^
endef
$(foreach folder,$(FOLDERS),$(eval $(call library_rule,$(folder))))

# Only `make lint` sets TIDY. Checking here gives clang-tidy each file's own flags,
# less the -f options for code generation, some of which only GCC knows.
$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D) && echo "  $(if $(TIDY),LINT,CC  ) $<"
	$(CC) $(ALL_CFLAGS) $(if $(filter tests/%,$<),,$(WERROR)) -MMD -MP -c $< -o $@
	$(if $(TIDY),$(TIDY) $< -- $(filter-out -f%,$(ALL_CFLAGS)))

$(BUILD)/bin/aegisc: $(call objects,$(wildcard compiler/cli/*.c)) $(call libraries,$(compiler_USES))
$(BUILD)/bin/aegis-run: $(call objects,$(wildcard runtime/cli/*.c runtime/cli/run/*.c)) \
	$(BUILD)/lib/cuda.a $(call libraries,$(runtime_USES))
$(BUILD)/bin/aegis-client: $(call objects,$(wildcard runtime/cli/*.c runtime/cli/client/*.c)) \
	$(call libraries,$(runtime_USES))
BENCH_PROGRAMS := $(addprefix $(BUILD)/tests/bench/,bench_kernels bench_work)
$(BUILD)/tests/bench/bench_kernels: $(call objects,$(wildcard tests/bench/*.c)) \
	$(call libraries,$(runtime_USES))
$(BUILD)/tests/bench/bench_work: $(call objects,$(wildcard tests/bench/work/*.c)) \
	$(call libraries,compiler dsl $(runtime_USES))
$(PROGRAMS) $(BENCH_PROGRAMS):
	@mkdir -p $(@D) && echo "  LINK $@"
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LDLIBS) -o $@

# tests/FOLDER/test_X.c becomes $(BUILD)/tests/FOLDER/test_X. It links FOLDER's libraries,
# tests/support/ and the files beside it that are not tests themselves.
test_helpers = $(filter-out tests/$(1)/test_%,$(wildcard tests/$(1)/*.c tests/support/*.c))
define test_rule
$(BUILD)/tests/$(1)/test_%: $(BUILD)/obj/tests/$(1)/test_%.o \
		$(call objects,$(call test_helpers,$(1))) $(call libraries,$(2))
	@mkdir -p $$(@D)
	$$(CC) $$(CFLAGS) $$(LDFLAGS) $$^ -lcmocka $$(LDLIBS) -o $$@
endef
$(foreach folder,$(FOLDERS),$(eval $(call test_rule,$(folder),$($(folder)_USES))))
$(foreach folder,e2e real,$(eval $(call test_rule,$(folder),compiler dsl $(runtime_USES))))

clean:
	rm -rf $(BUILD)

include mk/cuda.mk mk/kernel-table.mk mk/mpi.mk mk/deps.mk mk/demo.mk mk/test.mk mk/lint.mk
include mk/sanitize.mk mk/library.mk mk/install.mk mk/paper.mk
-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
