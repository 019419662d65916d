# These files' loops are written to be vectorised, which -O2 alone declines to do.
$(addprefix $(BUILD)/obj/runtime/,encoder.o client/sampler.o client/secret.o): \
	REQUIRED_CFLAGS += -ftree-vectorize -fvect-cost-model=dynamic
