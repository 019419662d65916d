/* The commands of aegisc, and the options that they share. Each returns the exit status. */
#ifndef AEGIS_COMPILER_CLI_COMMANDS_H
#define AEGIS_COMPILER_CLI_COMMANDS_H

#include "base/cli.h"
#include "base/integers.h"
#include "compiler/options.h"
#include "dsl/limits.h"
#include "plans/plan.h"

int command_import(int argc, char **argv);
int command_calibrate(int argc, char **argv);
int command_eval(int argc, char **argv);
int command_compile(int argc, char **argv);

typedef struct {
    CompileOptions options;
    uint32_t strategy, hoisting; /* enums, in the type that a choice needs */
} CompileFlags;

static inline CompileOptions compile_flags_options(const CompileFlags *flags) {
    CompileOptions options = flags->options;
    options.strategy = (Strategy)flags->strategy;
    options.hoisting = (Hoisting)flags->hoisting;
    return options;
}

/* Rows for a command's option table. */
/* clang-format off */
#define MODEL_OPTION(target)                                                                       \
    {.name = "MODEL.aegis", .text = (target), .required = true, .help = "the model file"}

#define TOKENS_OPTION(target, help_text)                                                           \
    {.name = "--tokens", .value_name = "T", .integer = (target), .low = 1, .high = DSL_MAX_TOKENS, \
     .help = (help_text)}

#define TOKENS_OVERRIDE(target)                                                                    \
    TOKENS_OPTION(target, "the longest input, in place of the model file's")

#define COMPILE_OPTIONS(flags)                                                                     \
    {.name = "--params", .value_name = "NAME|FILE", .text = &(flags)->options.params,              \
     .help = "CKKS parameters: default, paper, toy, or a YAML file"},                              \
    {.name = "--devices", .value_name = "G", .integer = &(flags)->options.devices, .low = 1,       \
     .high = PLAN_MAX_DEVICES, .help = "the devices that share the work (default: 1)"},            \
    {.name = "--batch", .value_name = "B", .integer = &(flags)->options.batch, .low = 1,           \
     .high = DSL_MAX_BATCH, .help = "the texts that one run computes together (default: 1)"},      \
    {.name = "--strategy", .choice = &(flags)->strategy, .choices = STRATEGY_NAMES,                \
     .help = "how work is placed: by the cost model, or as the paper or its baselines do"},        \
    {.name = "--no-reorder", .flag = &(flags)->options.no_reorder,                                 \
     .help = "wait for each collective, instead of computing meanwhile"},                          \
    {.name = "--target", .value_name = "NAME|FILE", .text = &(flags)->options.target,              \
     .help = "the machine: cpu (the default), a6000, a100, h100, or a YAML file"},                 \
    {.name = "--allow-oversize", .flag = &(flags)->options.allow_oversize,                         \
     .help = "accept a plan that does not fit the target's memory"},                               \
    {.name = "--hoist", .choice = &(flags)->hoisting,                                              \
     .choices = (const char *const[]){[HOIST_AUTO] = "auto", [HOIST_ON] = "on",                    \
                                      [HOIST_OFF] = "off", NULL},                                  \
     .help = "hoisted rotations are faster, and need more keys"},                                  \
    {.name = "--insecure", .flag = &(flags)->options.insecure,                                     \
     .help = "accept parameters below 128-bit security"}
/* clang-format on */

#endif
