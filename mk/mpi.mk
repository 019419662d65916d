# MPI is used when pkg-config knows it. MPI_PACKAGE names one implementation, or with `none` none.
MPI_PACKAGE ?= $(firstword $(foreach name,mpi-c ompi-c mpich, \
	$(shell pkg-config --exists $(name) 2>/dev/null && echo $(name))) none)
MPI_FOUND := $(filter-out none,$(MPI_PACKAGE))
export AEGIS_MPI := $(MPI_FOUND)

ifneq ($(MPI_FOUND),)
MPI_CFLAGS := -DAEGIS_MPI $(patsubst -I%,-isystem %,$(shell pkg-config --cflags $(MPI_FOUND)))
MPI_LIBS := $(shell pkg-config --libs $(MPI_FOUND))
LDLIBS += -Wl,--as-needed $(MPI_LIBS)
endif

# One file calls MPI. The stamp rebuilds it when MPI comes, goes or changes.
MPI_STAMP := $(BUILD)/gen/mpi/$(or $(MPI_FOUND),none)
$(BUILD)/obj/runtime/mpi/wire.o: REQUIRED_CFLAGS += $(MPI_CFLAGS)
$(BUILD)/obj/runtime/mpi/wire.o: $(BUILD)/gen/mpi/stamp
$(BUILD)/gen/mpi/stamp: $(if $(wildcard $(MPI_STAMP)),,mpi-changed)
	rm -rf $(@D) && mkdir -p $(@D) && touch $(MPI_STAMP) $@
.PHONY: mpi-changed
