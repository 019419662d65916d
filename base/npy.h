/* Reading embedded tokens from a NumPy file. */
#ifndef AEGIS_BASE_NPY_H
#define AEGIS_BASE_NPY_H

#include "base/arena.h"
#include "base/sequence.h"

/* Takes [tokens, width] or [1, tokens, width] finite floats of any size, byte order and layout. */
MUST_USE Status npy_read_sequence(Arena *arena, const char *path, Sequence *sequence);

#endif
