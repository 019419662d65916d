/* Answers on standard output. */
#ifndef AEGIS_RUNTIME_CLI_ANSWERS_H
#define AEGIS_RUNTIME_CLI_ANSWERS_H

#include "plans/client_file.h"
#include "runtime/client/trust.h"

/* Notes them in `trust` too. Fails once standard output cannot be written. */
MUST_USE Status answers_print(const ClientFile *file, const Answer *answers, uint32_t count,
                              bool json, Trust *trust);

#endif
