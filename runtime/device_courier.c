#include "runtime/device_courier.h"

#include "base/units.h"

static Status exchange_now(Device *device, Transfer *transfers, uint32_t count) {
    const Transport *transport = &device->machine->transport;
    double start = clock_seconds();
    TRY(transport->ops->exchange(transport->state, device->rank, transfers, count));
    double seconds = clock_seconds() - start;
    device->exchange_seconds += seconds;
    device->running_profile->seconds[OP_WAIT] += seconds;
    device->running_profile->counts[OP_WAIT]++;
    return STATUS_OK;
}

static void exchange(void *context, Transfer *transfers, uint32_t count) {
    Device *device = context;
    if (device->exchange_failure)
        return;
    for (uint32_t i = 0; i < count; i++)
        device->sent_words += transfers[i].sends ? transfers[i].count : 0;
    const QueueOps *queue_ops = device->machine->queue_ops;
    device->exchange_failure =
        queue_ops ? queue_ops->exchange(device->queue, transfers, count, device->running_profile)
                  : exchange_now(device, transfers, count);
}

Courier device_courier(Device *device) {
    return (Courier){device_share(device), &device->machine->plan->ring, exchange, device};
}
