# Builds plans/params/NAME.yaml into the library as the preset NAME.
plans_GENERATED := $(BUILD)/gen/plans/params_presets.o

$(BUILD)/gen/plans/params_presets.c: $(sort $(wildcard plans/params/*.yaml)) plans/params plans/rules.mk
	@mkdir -p $(@D)
	@{ echo '#include "plans/presets.h"'; \
	   echo 'const Preset params_presets[] = {'; \
	   for file in $(filter %.yaml,$^); do \
	       echo "{\"$$(basename $$file .yaml)\","; \
	       od -An -v -to1 $$file | sed 's/ /\\/g; s/.*/"&"/'; \
	       echo '},'; \
	   done; \
	   echo '{0}};'; } > $@

$(BUILD)/gen/plans/params_presets.o: $(BUILD)/gen/plans/params_presets.c plans/presets.h
	$(CC) $(ALL_CFLAGS) -c $< -o $@
