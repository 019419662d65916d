# Classifies TEXT with the example model, encrypted and in the clear.
.PHONY: demo
TEXT = a charming and beautifully made film

# The text travels in the environment, so quotes and dollar signs in it are harmless.
unexport TEXT
demo: export DEMO_TEXT = $(value TEXT)
demo: deps-build
	$(MAKE) $(PARALLEL) programs
	scripts/demo.sh $(BUILD)/bin $(BUILD)/demo "$$DEMO_TEXT"
