# The paper's evaluation, into $(BUILD)/paper; see docs/paper.md.
.PHONY: paper

paper: deps-build
	PYTHON=$(PYTHON) scripts/install-packages.sh paper
	$(MAKE) $(PARALLEL) $(BUILD)/bin/aegisc
	PYTHONPATH=scripts $(PYTHON) -B -m paper $(BUILD)/bin/aegisc $(BUILD)/paper
