# The CUDA back end, built by nvcc for GPUs and by g++ for the host double; see docs/cuda.md.
CUDA_SOURCES := $(filter-out %/absent.c,$(wildcard runtime/cuda/*.c runtime/cuda/*.cu kernels/cuda/*.c kernels/cuda/*.cu))
CUDA_TEST_HELPERS := $(filter-out tests/cuda/test_%,$(wildcard tests/cuda/*.c tests/cuda/*.cu))
cuda_objects = $(patsubst %.cu,$(1)/%.cu.o,$(patsubst %.c,$(1)/%.o,$(2)))

# For the double. It is one library under NCCL's name, so the back end's dlopen finds it.
DOUBLE := $(BUILD)/tests/cuda/libnccl.so.2
DOUBLE_INCLUDE := -Itests/cuda/double/include
DOUBLE_CXXFLAGS = -x c++ -std=c++17 -ffp-contract=off -fno-exceptions -fno-rtti -Wall -Wextra -I. \
	$(DOUBLE_INCLUDE) $(CPPFLAGS) -O2 -g1
DOUBLE_LIBRARIES := $(BUILD)/lib/cuda_double.a $(call libraries,$(runtime_USES)) $(DOUBLE)
DOUBLE_LDLIBS = -Wl,--disable-new-dtags,-rpath,'$$ORIGIN' $(LDLIBS) -ldl

$(BUILD)/obj/runtime/cuda/%.o $(BUILD)/obj/kernels/cuda/%.o $(BUILD)/obj/tests/cuda/%.o: \
	ALL_CFLAGS += $(DOUBLE_INCLUDE)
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
