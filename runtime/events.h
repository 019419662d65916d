/* The events between a device's two streams, and the switch that stops both. */
#ifndef AEGIS_RUNTIME_EVENTS_H
#define AEGIS_RUNTIME_EVENTS_H

#include <stdbool.h>
#include <stdint.h>

#include "base/status.h"

/* Any thread may record, wait or stop. */
typedef struct Events Events;

MUST_USE Status events_create(uint32_t count, Events **out);
void events_destroy(Events *events);

/* Between runs: no event has happened. */
void events_clear(Events *events);

void events_record(Events *events, uint32_t index);

/* Returns once the event has happened, or after events_stop. */
void events_wait(Events *events, uint32_t index);

void events_stop(Events *events);
bool events_stopped(const Events *events);

#endif
