BISON ?= bison
FLEX ?= flex
DSL_GEN := $(BUILD)/gen/dsl
dsl_GENERATED := $(BUILD)/obj/gen/dsl/grammar.o $(BUILD)/obj/gen/dsl/lexer.o
dsl_GENERATED_HEADERS := $(DSL_GEN)/grammar.h $(DSL_GEN)/lexer.h

# Pattern rules, because one run makes both targets.
$(DSL_GEN)/%.c $(DSL_GEN)/%.h: dsl/%.y
	@mkdir -p $(@D)
	$(BISON) -Wall --defines=$(DSL_GEN)/$*.h -o $(DSL_GEN)/$*.c $<

$(DSL_GEN)/%.c $(DSL_GEN)/%.h: dsl/%.l
	@mkdir -p $(@D)
	$(FLEX) --header-file=$(DSL_GEN)/$*.h -o $(DSL_GEN)/$*.c $<

$(dsl_GENERATED): $(BUILD)/obj/gen/dsl/%.o: $(DSL_GEN)/%.c $(dsl_GENERATED_HEADERS)
	@mkdir -p $(@D)
	$(CC) $(ALL_CFLAGS) -MMD -MP -c $< -o $@

$(BUILD)/obj/dsl/parse.o: $(dsl_GENERATED_HEADERS)
