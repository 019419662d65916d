/* The YAML files that rules.mk builds into the programs. */
#ifndef AEGIS_PLANS_PRESETS_H
#define AEGIS_PLANS_PRESETS_H

typedef struct {
    const char *name; /* NULL ends a list */
    const char *yaml;
} Preset;

extern const Preset params_presets[];

#endif
