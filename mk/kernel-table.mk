# Rewrites the table in docs/cuda-kernels.md. It needs nvcc, but no GPU.
.PHONY: kernel-table
CENSUS := $(BUILD)/tests/cuda/census

$(CENSUS): $(call objects,$(wildcard tests/cuda/census/*.c runtime/cuda/ops*.c)) \
		$(call libraries,$(runtime_USES)) $(DOUBLE)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(DOUBLE_LDLIBS) -o $@

kernel-table: $(CENSUS) $(BUILD)/bin/aegisc
	$(BUILD)/bin/aegisc dsl/models/tiny.aegis --params default -o $(CENSUS).plan
	python3 scripts/kernel_table.py $(or $(NVCC),nvcc) $(CENSUS) $(CENSUS).plan
