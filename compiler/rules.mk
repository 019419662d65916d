# The clear evaluator's loops rely on the vectoriser.
$(BUILD)/obj/compiler/he/slots.o: ALL_CFLAGS += -O3
