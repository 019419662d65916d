# libaegis; see docs/library.md. A release only ever adds to its interface, so the soname stays.
.PHONY: library
OBJCOPY ?= objcopy
VERSION := $(shell sed -n 's/.*AEGIS_VERSION "\(.*\)"/\1/p' base/version.h)
SONAME := libaegis.so.0
SHARED_LIBRARY := $(BUILD)/lib/libaegis.so.$(VERSION)
STATIC_LIBRARY := $(BUILD)/lib/libaegis.a
LIBRARY_LDLIBS = $(strip $(GPU_LDLIBS) $(PACKAGE_LIBS))
library: $(SHARED_LIBRARY) $(STATIC_LIBRARY)

# The library never joins an MPI job. With this in place of wire.o, it need not link MPI.
$(BUILD)/obj/runtime/library/no_mpi.o: runtime/mpi/wire.c
	@mkdir -p $(@D)
	$(CC) $(ALL_CFLAGS) -MMD -MP -c $< -o $@

LIBRARY_PARTS := $(call objects,$(wildcard runtime/library/*.c)) \
	$(BUILD)/obj/runtime/library/no_mpi.o $(BUILD)/lib/cuda.a $(call libraries,$(runtime_USES))

$(SHARED_LIBRARY): runtime/library/exports.map $(LIBRARY_PARTS)
	@echo "  LINK $@"
	$(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,-soname,$(SONAME),--version-script=$<,--as-needed \
		$(LIBRARY_PARTS) $(LIBRARY_LDLIBS) -o $@
	ln -sf $(@F) $(@D)/$(SONAME)

# One object, whose inner names cannot clash with a program's.
$(STATIC_LIBRARY): $(LIBRARY_PARTS)
	$(LD) -r --force-group-allocation $^ -o $(BUILD)/obj/aegis.o
	$(OBJCOPY) --wildcard --keep-global-symbol='aegis_*' $(BUILD)/obj/aegis.o
	rm -f $@ && $(AR) rcs $@ $(BUILD)/obj/aegis.o

$(BUILD)/tests/library/test_%: $(BUILD)/obj/tests/library/test_%.o \
		$(call objects,$(wildcard tests/support/*.c)) $(call libraries,base) $(SHARED_LIBRARY)
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -lcmocka $(LDLIBS) -Wl,-rpath,'$$ORIGIN/../../lib' -o $@
