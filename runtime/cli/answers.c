#include "runtime/cli/answers.h"

#include <errno.h>
#include <string.h>

#include "runtime/client/batches.h"

Status answers_print(const ClientFile *file, const Answer *answers, uint32_t count, bool json,
                     Trust *trust) {
    trust_note(trust, answers, count);
    for (uint32_t i = 0; i < count; i++) {
        Result result = answer_result(file, &answers[i]);
        result_print(stdout, &result, json);
    }
    if (fflush(stdout) != 0)
        return status_error("cannot write to standard output: %s", strerror(errno));
    return STATUS_OK;
}
