#include "runtime/client/trust.h"

#include <inttypes.h>
#include <stdio.h>

static void note_overflow(Trust *trust, uint64_t input) {
    trust->overflowed++;
    if (trust->run_count && trust->runs[trust->run_count - 1].last + 1 == input) {
        trust->runs[trust->run_count - 1].last = input;
    } else if (trust->run_count < TRUST_NAMED_RUNS) {
        trust->runs[trust->run_count].first = input;
        trust->runs[trust->run_count++].last = input;
    }
}

void trust_note(Trust *trust, const Answer *answers, uint32_t count) {
    uint64_t before = trust->overflowed;
    for (uint32_t i = 0; i < count; i++)
        if (answers[i].overflowed)
            note_overflow(trust, trust->answers + i + 1);
    trust->answers += count;
    trust->whole_batch |= count > 1 && trust->overflowed - before == count;
}

typedef struct {
    char text[TRUST_NAMED_RUNS * 48];
} InputList;

/* "2, 5 to 8 and 3 more" */
static InputList list_inputs(const Trust *trust) {
    InputList list = {{0}};
    uint64_t left = trust->overflowed;
    size_t used = 0;
    for (uint32_t i = 0; i < trust->run_count; i++) {
        uint64_t first = trust->runs[i].first, last = trust->runs[i].last;
        used += (size_t)snprintf(list.text + used, sizeof list.text - used, "%s%" PRIu64,
                                 i ? ", " : "", first);
        if (last > first)
            used +=
                (size_t)snprintf(list.text + used, sizeof list.text - used, " to %" PRIu64, last);
        left -= last - first + 1;
    }
    if (left)
        snprintf(list.text + used, sizeof list.text - used, " and %" PRIu64 " more", left);
    return list;
}

Status trust_verdict(const Trust *trust) {
    static const char CAUSE[] =
        "cannot be trusted: a value inside the model left its calibrated range";
    static const char REMEDY[] = "remedy: 'aegisc eval --at he' names the input and the value; "
                                 "calibrate on inputs like it, and compile again";
    if (!trust->overflowed)
        return STATUS_OK;
    if (trust->answers == 1)
        return status_error("the result %s\n%s", CAUSE, REMEDY);
    return status_error("%" PRIu64 " of %" PRIu64 " results %s\naffected: input%s %s%s\n%s",
                        trust->overflowed, trust->answers, CAUSE, trust->overflowed > 1 ? "s" : "",
                        list_inputs(trust).text,
                        trust->whole_batch ? "; one input can spoil its whole batch" : "", REMEDY);
}
