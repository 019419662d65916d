# These files' loops are written to be vectorised, which -O2 alone declines to do. Clang
# needs no telling, and does not know the second option.
VECTORIZE := $(if $(findstring clang,$(shell $(CC) --version 2>/dev/null)),, \
	-ftree-vectorize -fvect-cost-model=dynamic)
$(addprefix $(BUILD)/obj/runtime/,encoder.o client/sampler.o client/secret.o): \
	REQUIRED_CFLAGS += $(VECTORIZE)
