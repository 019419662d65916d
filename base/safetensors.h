/* Reading weights from a safetensors file, or from the shards that an index lists. */
#ifndef AEGIS_BASE_SAFETENSORS_H
#define AEGIS_BASE_SAFETENSORS_H

#include "base/file.h"
#include "base/tensor.h"

typedef struct {
    const char *name;
    const char *path;  /* of its file */
    const char *dtype; /* "F16" */
    Shape shape;
    const unsigned char *data; /* may be unaligned */
    uint64_t bytes;
} StoredTensor;

typedef struct {
    const char *path;
    FileView view;
} Shard;

typedef struct {
    const char *path;
    StoredTensor *tensors; /* sorted by name */
    size_t count;
    Shard *shards; /* without an index, the one file */
    size_t shard_count;
    Arena arena;
} Safetensors; /* {0} is closed */

/* A path that ends in .json is an index, whose shards must lie in its own folder. */
MUST_USE Status safetensors_open(const char *path, Safetensors *file);
void safetensors_close(Safetensors *file);

const StoredTensor *safetensors_find(const Safetensors *file, const char *name); /* or NULL */

/* Converts an F64, F32, F16 or BF16 tensor into `arena`. Refuses one that is missing (with a
 * suggestion), holds NaN or infinity, or differs from `expected`, which may be NULL. */
MUST_USE Status safetensors_load(const Safetensors *file, const char *name, const Shape *expected,
                                 Arena *arena, const float **values);

#endif
