# Builds plans/params/NAME.yaml and plans/targets/NAME.yaml into the library as presets.
PRESET_LISTS := $(BUILD)/gen/plans/params_presets.c $(BUILD)/gen/plans/target_presets.c
plans_GENERATED := $(PRESET_LISTS:.c=.o)

$(BUILD)/gen/plans/params_presets.c: $(wildcard plans/params/*.yaml) plans/params
$(BUILD)/gen/plans/target_presets.c: $(wildcard plans/targets/*.yaml) plans/targets
$(PRESET_LISTS): plans/rules.mk
	@mkdir -p $(@D)
	@{ echo '#include "plans/presets.h"'; \
	   echo 'const Preset $(basename $(@F))[] = {'; \
	   for file in $(sort $(filter %.yaml,$^)); do \
	       echo "{\"$$(basename $$file .yaml)\","; \
	       od -An -v -to1 $$file | sed 's/ /\\/g; s/.*/"&"/'; \
	       echo '},'; \
	   done; \
	   echo '{0}};'; } > $@

$(plans_GENERATED): %.o: %.c plans/presets.h
	$(CC) $(ALL_CFLAGS) -c $< -o $@
