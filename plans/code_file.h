/* Instructions as they are stored. */
#ifndef AEGIS_PLANS_CODE_FILE_H
#define AEGIS_PLANS_CODE_FILE_H

#include "base/container.h"
#include "plans/plan.h"

void code_write(Writer *writer, const Code *code);
MUST_USE Status code_read(Reader *reader, Arena *arena, Code *code);

#endif
