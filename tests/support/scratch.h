/* Temporary files and memory, which last until the test program ends. Errors fail the test. */
#ifndef AEGIS_TESTS_SUPPORT_SCRATCH_H
#define AEGIS_TESTS_SUPPORT_SCRATCH_H

#include <stddef.h>
#include <stdint.h>

#include "base/arena.h"
#include "base/tensor.h"

Arena *scratch_arena(void);
const char *scratch_format(const char *format, ...) PRINTF_LIKE(1);

/* The path of `name` in this program's temporary folder. Folders within `name` are made. */
const char *scratch_path(const char *name);

/* These write the file scratch_path(name), and return that path. */
const char *scratch_text(const char *name, const char *text);
const char *scratch_bytes(const char *name, const void *bytes, size_t size);
const char *scratch_npy(const char *name, const double *values, uint32_t tokens, uint32_t width);

typedef struct {
    const char *name;
    Shape shape;
    const float *values;
} ScratchTensor;

const char *scratch_safetensors(const char *name, const ScratchTensor *tensors, size_t count);

/* Any file's bytes, followed by a NUL. `size` may be NULL. */
char *scratch_read(const char *path, size_t *size);

/* The path of `name` in the folder of real models and data, which the variable DATA names. */
const char *data_path(const char *name);

#endif
