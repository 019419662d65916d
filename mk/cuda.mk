# The CUDA back end, built by nvcc for GPUs and by g++ for the host double; see docs/cuda.md.
.PHONY: test-cuda-double gpu-check cuda-changed
CUDA_SOURCES := $(filter-out %/absent.c,$(wildcard runtime/cuda/*.c kernels/cuda/*.cu))
CUDA_TEST_HELPERS := $(filter-out tests/cuda/test_%,$(wildcard tests/cuda/*.c tests/cuda/*.cu))
GPU_CHECK_SOURCES := $(wildcard tests/cuda/gpu_check/*.c) tests/cuda/kernel_checks.c tests/cuda/twin.c
cuda_objects = $(patsubst %.cu,$(1)/%.cu.o,$(patsubst %.c,$(1)/%.o,$(2)))
comma := ,
with_commas = $(subst $() ,$(comma),$(strip $(1)))

# ---- For GPUs. CUDA=off builds without; CUDA_STRICT=1 makes warnings and register spills errors.
CUDA ?= on
ifeq ($(filter on off,$(CUDA)),)
$(if $(findstring environment,$(origin CUDA)),,$(error CUDA must be on or off, not '$(CUDA)'))
endif
NVCC ?= nvcc
NVCC_FOUND := $(if $(filter off,$(CUDA)),,$(shell command -v $(NVCC)))

ifneq ($(NVCC_FOUND),)
CUDA_ROOT ?= $(abspath $(dir $(realpath $(NVCC_FOUND)))..)
CUDA_ARCHS ?= $(filter 80 86 89 90 120,$(patsubst sm_%,%,$(shell $(NVCC) --list-gpu-code)))
GPU_ARCHS := $(shell printf '%s\n' $(subst $(comma), ,$(subst sm_,,$(CUDA_ARCHS))) | sort -nu)
# The PTX is for the oldest, so that it serves every newer GPU that is not listed.
GPU_PTX := compute_$(firstword $(GPU_ARCHS))
NVCC_FLAGS := -std=c++17 -O3 -I. -gencode arch=$(GPU_PTX),code=$(GPU_PTX) \
	$(foreach arch,$(GPU_ARCHS),-gencode arch=compute_$(arch),code=sm_$(arch)) \
	-Xcompiler -fno-exceptions,-fno-threadsafe-statics -Xptxas -warn-spills \
	$(if $(CUDA_STRICT),-Werror all-warnings -Xptxas -Werror)
GPU_CFLAGS := $(addprefix -isystem ,$(filter-out /usr/include,$(CUDA_ROOT)/include)) \
	-DCUDA_ARCHITECTURES=$(call with_commas,$(GPU_ARCHS)) $(if $(CUDA_STRICT),-Werror)
# The run path lets dlopen find an NCCL that sits in the toolkit.
GPU_LIBRARY_PATH := $(firstword $(wildcard $(CUDA_ROOT)/lib64 $(CUDA_ROOT)/lib))
GPU_LDLIBS := -L$(GPU_LIBRARY_PATH) -Wl,-rpath,$(GPU_LIBRARY_PATH) -lcudart_static -ldl -lrt
GPU_OBJECTS := $(call cuda_objects,$(BUILD)/obj/gpu,$(CUDA_SOURCES))
else
GPU_OBJECTS := $(call objects,runtime/cuda/absent.c)
endif

# The stamp rebuilds all this when nvcc comes or goes, or its flags change.
CUDA_STAMP := $(BUILD)/gen/cuda/$(firstword $(shell echo '$(NVCC_FOUND) $(NVCC_FLAGS)' | cksum))
$(BUILD)/gen/cuda/stamp: $(if $(wildcard $(CUDA_STAMP)),,cuda-changed)
	rm -rf $(@D) && mkdir -p $(@D) && touch $(CUDA_STAMP) $@

$(BUILD)/obj/gpu/%.o: %.c $(BUILD)/gen/cuda/stamp
	@mkdir -p $(@D) && echo "  CC   $<"
	$(CC) $(ALL_CFLAGS) $(GPU_CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/obj/gpu/%.cu.o: %.cu $(BUILD)/gen/cuda/stamp
	@mkdir -p $(@D) && echo "  NVCC $<"
	$(NVCC) $(NVCC_FLAGS) -MMD -MP -c $< -o $@

$(BUILD)/lib/cuda.a: $(GPU_OBJECTS) $(BUILD)/gen/cuda/stamp
	@mkdir -p $(@D) && rm -f $@
	$(AR) rcs $@ $(GPU_OBJECTS)

$(BUILD)/bin/aegis-run: private LDLIBS += $(GPU_LDLIBS)

$(BUILD)/bin/gpu-check: $(call cuda_objects,$(BUILD)/obj/gpu,$(GPU_CHECK_SOURCES)) \
		$(BUILD)/lib/cuda.a $(call libraries,$(runtime_USES))
	@mkdir -p $(@D) && echo "  LINK $@"
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(LDLIBS) $(GPU_LDLIBS) -o $@

gpu-check: deps-test
	test -n "$(NVCC_FOUND)" || { echo "gpu-check needs nvcc on the PATH, and CUDA not off" >&2; exit 1; }
	$(MAKE) $(PARALLEL) programs $(BUILD)/bin/gpu-check
	$(TEST_PYTHON) -m tests.cuda.check_gpus $(BUILD)/bin $(BUILD)/gpu.yaml

# ---- For the double. It is one library under NCCL's name, so the back end's dlopen finds it.
DOUBLE := $(BUILD)/tests/cuda/libnccl.so.2
DOUBLE_INCLUDE := -Itests/cuda/double/include
DOUBLE_CXXFLAGS = -x c++ -std=c++17 -ffp-contract=off -fno-exceptions -fno-rtti -Wall -Wextra -I. \
	$(DOUBLE_INCLUDE) $(CPPFLAGS) $(if $(TIDY),,-O2 -g1)
DOUBLE_LIBRARIES := $(BUILD)/lib/cuda_double.a $(call libraries,$(runtime_USES)) $(DOUBLE)
DOUBLE_LDLIBS = -Wl,--disable-new-dtags,-rpath,'$$ORIGIN' $(LDLIBS) -ldl
DOUBLE_PROGRAMS := $(addprefix $(BUILD)/tests/cuda/,aegis-run gpu-check)
DOUBLE_TESTS := $(wildcard tests/cuda/test_*.py tests/cuda/test_*.c)

$(BUILD)/obj/runtime/cuda/%.o $(BUILD)/obj/tests/cuda/%.o: \
	ALL_CFLAGS += $(DOUBLE_INCLUDE) -DCUDA_ARCHITECTURES=80,86,89,90,120
$(BUILD)/obj/tests/cuda/double/%.o: ALL_CFLAGS += -fPIC -U_FORTIFY_SOURCE

$(BUILD)/obj/%.cu.o: %.cu
	@mkdir -p $(@D) && echo "  $(if $(TIDY),LINT,CXX ) $<"
	$(CXX) $(DOUBLE_CXXFLAGS) $(if $(filter tests/%,$<),,$(WERROR)) -MMD -MP -c $< -o $@
	$(if $(TIDY),$(TIDY) $< -- $(DOUBLE_CXXFLAGS))

$(DOUBLE): $(call objects,$(wildcard tests/cuda/double/*.c))
	@mkdir -p $(@D)
	$(CC) $(CFLAGS) $(LDFLAGS) -shared -Wl,-soname,$(@F) $^ -pthread -lrt -o $@

$(BUILD)/lib/cuda_double.a: $(call cuda_objects,$(BUILD)/obj,$(CUDA_SOURCES) $(CUDA_TEST_HELPERS))
	@mkdir -p $(@D) && rm -f $@
	$(AR) rcs $@ $^

$(BUILD)/tests/cuda/test_%: $(BUILD)/obj/tests/cuda/test_%.o \
		$(call objects,$(wildcard tests/support/*.c)) $(DOUBLE_LIBRARIES)
	$(CC) $(CFLAGS) $(LDFLAGS) $^ -lcmocka $(DOUBLE_LDLIBS) -o $@

$(BUILD)/tests/cuda/aegis-run: $(call objects,$(wildcard runtime/cli/*.c runtime/cli/run/*.c)) \
	$(DOUBLE_LIBRARIES)
$(BUILD)/tests/cuda/gpu-check: $(call objects,$(GPU_CHECK_SOURCES)) $(DOUBLE_LIBRARIES)
$(DOUBLE_PROGRAMS):
	$(CC) $(CFLAGS) $(LDFLAGS) $^ $(DOUBLE_LDLIBS) -o $@

test-cuda-double: deps-test
	$(MAKE) $(PARALLEL) $(filter-out %/aegis-run,$(PROGRAMS)) $(DOUBLE_PROGRAMS) \
		$(call test_programs,$(DOUBLE_TESTS))
	$(call run_tests,$(DOUBLE_TESTS))
