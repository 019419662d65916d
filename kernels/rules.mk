# Each vector variant is built for its own instruction set, and only runs where that is present.
AVX2_FLAGS := -mavx2 -mfma
AVX512_FLAGS := $(AVX2_FLAGS) -mavx512f -mavx512dq

# A build without optimisation would be too slow even for the tests. Full debugging information
# for the unrolled loops would multiply the time that they take to compile.
ifndef TIDY
$(BUILD)/obj/kernels/%.o $(BUILD)/obj/tests/kernels/emulated_ifma.o: ALL_CFLAGS += -O3 -g1
endif

ifneq ($(filter x86_64%,$(shell $(CC) -dumpmachine 2>/dev/null)),)
$(BUILD)/obj/kernels/avx2/avx2.o: ALL_CFLAGS += $(AVX2_FLAGS)
$(BUILD)/obj/kernels/avx512/avx512.o: ALL_CFLAGS += $(AVX512_FLAGS)
$(BUILD)/obj/kernels/avx512/avx512_ifma.o: ALL_CFLAGS += $(AVX512_FLAGS) -mavx512ifma
$(BUILD)/obj/tests/kernels/emulated_ifma.o: ALL_CFLAGS += $(AVX512_FLAGS)
endif
