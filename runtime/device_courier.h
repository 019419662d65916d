/* Connects a device of a split plan to the machine's transport. */
#ifndef AEGIS_RUNTIME_DEVICE_COURIER_H
#define AEGIS_RUNTIME_DEVICE_COURIER_H

#include "runtime/courier.h"
#include "runtime/interpreter.h"

/* Its exchanges count in the device's sent_words and as waits in its profile, and the first that
 * fails sets exchange_failure. */
Courier device_courier(Device *device);

#endif
