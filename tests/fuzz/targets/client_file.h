/* All that a client does with a client file. */
#ifndef AEGIS_TESTS_FUZZ_TARGETS_CLIENT_FILE_H
#define AEGIS_TESTS_FUZZ_TARGETS_CLIENT_FILE_H

#include "runtime/client/session.h"

/* Reads it and embeds a text; where small, also makes keys, encrypts, and decrypts a response. */
MUST_USE Status use_client_file(Arena *arena, const char *path);

/* An AnswerSink, whose context is the client file. */
MUST_USE Status print_answers(void *file, const Answer *answers, uint32_t count);

#endif
