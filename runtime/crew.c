#include "runtime/crew.h"

#include <pthread.h>
#include <stdatomic.h>
#include <stdlib.h>
#include <string.h>

typedef struct {
    Status (*work)(void *context, uint32_t member);
    void (*stop)(void *context);
    void *context;
    _Atomic(Status) first_failure;
} Crew;

typedef struct {
    Crew *crew;
    uint32_t number;
    pthread_t thread;
} Member;

/* Later failures only follow from the stop. */
static void fail(Crew *crew, Status status) {
    Status none = STATUS_OK;
    if (atomic_compare_exchange_strong(&crew->first_failure, &none, status))
        crew->stop(crew->context);
    else
        status_free(status);
}

static void *run_member(void *context) {
    const Member *member = context;
    Status status = member->crew->work(member->crew->context, member->number);
    if (status)
        fail(member->crew, status);
    return NULL;
}

Status crew_run(uint32_t count, Status (*work)(void *context, uint32_t member),
                void (*stop)(void *context), void *context) {
    Crew crew = {work, stop, context, STATUS_OK};
    Member *members = calloc(count, sizeof *members);
    if (!members)
        return status_out_of_memory();
    uint32_t started = 0;
    for (; started < count; started++) {
        members[started] = (Member){.crew = &crew, .number = started};
        int error = pthread_create(&members[started].thread, NULL, run_member, &members[started]);
        if (error) {
            fail(&crew, status_error("cannot start a thread for a device: %s", strerror(error)));
            break;
        }
    }
    for (uint32_t i = 0; i < started; i++)
        pthread_join(members[i].thread, NULL);
    free(members);
    return atomic_load(&crew.first_failure);
}
