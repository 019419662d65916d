BUILD ?= build
CFLAGS ?= -O2 -g
PACKAGES := yaml-0.1 jansson libsodium libutf8proc

# Contraction stays off: encoding must give the same bytes on every machine.
REQUIRED_CFLAGS := -std=c11 -D_GNU_SOURCE -ffp-contract=off -pthread -Wall -Wextra -I. -I$(BUILD)/gen
ALL_CFLAGS = $(REQUIRED_CFLAGS) $(CPPFLAGS) $(CFLAGS)
LDLIBS = $(shell pkg-config --libs $(PACKAGES)) -lm -pthread

.DELETE_ON_ERROR:
.SECONDARY:
.PHONY: all clean
PROGRAMS := $(addprefix $(BUILD)/bin/,aegisc aegis-run aegis-client)
all: $(PROGRAMS)

# A folder is a static library, less its cli/ subfolder. FOLDER/rules.mk adds generated objects
# (FOLDER_GENERATED) and per-file flags.
FOLDERS := base kernels plans dsl compiler runtime
-include $(addsuffix /rules.mk,$(FOLDERS))
objects = $(patsubst %.c,$(BUILD)/obj/%.o,$(1))
library_sources = $(sort $(shell find $(1) -name '*.c' -not -path '*/cli/*'))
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

$(BUILD)/obj/%.o: %.c
	@mkdir -p $(@D)
	$(CC) $(ALL_CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/bin/aegisc: $(call objects,$(wildcard compiler/cli/*.c)) $(call libraries,$(compiler_USES))
$(BUILD)/bin/aegis-run: $(call objects,$(wildcard runtime/cli/*.c runtime/cli/run/*.c)) \
	$(call libraries,$(runtime_USES))
$(BUILD)/bin/aegis-client: $(call objects,$(wildcard runtime/cli/*.c runtime/cli/client/*.c)) \
	$(call libraries,$(runtime_USES))
$(PROGRAMS):
	@mkdir -p $(@D)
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

-include $(shell find $(BUILD)/obj -name '*.d' 2>/dev/null)
