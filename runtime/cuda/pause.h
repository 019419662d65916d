/* Between polls. Blocking calls are avoided wherever a peer's failure could keep them waiting. */
#ifndef AEGIS_RUNTIME_CUDA_PAUSE_H
#define AEGIS_RUNTIME_CUDA_PAUSE_H

#include <time.h>

/* Where work is held up meanwhile. */
static inline void pause_briefly(void) {
    nanosleep(&(struct timespec){.tv_nsec = 20000}, NULL);
}

/* The monitor's period. */
static inline void pause_for_monitor(void) {
    nanosleep(&(struct timespec){.tv_nsec = 500000}, NULL);
}

#endif
