/* What the families share in reading a config and in printing a model. */
#ifndef AEGIS_COMPILER_IMPORT_FAMILY_H
#define AEGIS_COMPILER_IMPORT_FAMILY_H

#include "compiler/import/network.h"

/* family.c: sets the family, and the head if the config names one. */
MUST_USE Status family_identify(const Settings *config, Network *network);

/* `otherwise` is Hugging Face's name for the default. */
MUST_USE Status family_read_activation(const Settings *config, const char *key,
                                       const char *otherwise, Network *network);

/* Refuses a config whose boolean `key` is not `usual`. */
MUST_USE Status family_require(const Settings *config, const char *key, bool usual);
MUST_USE Status family_check_heads(const Settings *config, const Network *network);

/* tensors.c: what only the names and shapes in the checkpoint tell. `path` is NULL without one. */
MUST_USE Status tensors_read(Arena *arena, const char *path, const Settings *config,
                             Network *network);

/* print.c */
void print_dense_block(const char *name, bool bias, FILE *out);
void print_layer_norm_block(const Network *network, FILE *out);
void print_decoder_head(const Network *network, const char *final_norm, FILE *out);

#endif
