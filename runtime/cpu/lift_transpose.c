#include "runtime/cpu/lift_transpose.h"

#include <string.h>

#include "runtime/cpu/device.h"

typedef struct {
    const Lift *lift;
    Transpose mail;
    bool to_columns, packs;
} Turn;

/* One limb's words in a parcel, which is [row][limb][column]. */
static void copy_patch(const Turn *job, uint32_t limb, Parcel parcel, SplitRange rows,
                       SplitRange columns) {
    const Lift *lift = job->lift;
    uint64_t *work = job->to_columns ? lift->limbs[limb].work : lift->targets[limb].work;
    for (size_t row = 0; row < rows.count; row++) {
        uint64_t *mailed = parcel.words + (row * job->mail.limbs + limb) * columns.count;
        uint64_t *home = work + (rows.first + row) * lift->device->row_pitch + columns.first;
        memcpy(job->packs ? mailed : home, job->packs ? home : mailed,
               columns.count * sizeof *home);
    }
}

/* The own rows' own columns stay where they are. */
static void copy_limbs(void *context, uint32_t thread, uint32_t begin, uint32_t end) {
    (void)thread;
    const Turn *job = context;
    const Courier *courier = &job->lift->device->courier;
    SplitShare own = courier->share;
    bool by_rows = job->to_columns == job->packs;
    for (SplitShare peer = {own.split, 0}; peer.rank < own.split.devices; peer.rank++) {
        Parcel parcel = by_rows ? transpose_rows_part(courier, &job->mail, peer.rank)
                                : transpose_columns_part(courier, &job->mail, peer.rank);
        SplitRange rows = share_rows(by_rows ? own : peer);
        SplitRange columns = share_columns(by_rows ? peer : own, courier->ring);
        for (uint32_t limb = begin; limb < end && peer.rank != own.rank; limb++)
            copy_patch(job, limb, parcel, rows, columns);
    }
}

void lift_transpose(const Lift *lift, bool to_columns) {
    const BackendDevice *device = lift->device;
    uint32_t limbs = to_columns ? lift->source_count : lift->target_count;
    Turn job = {lift, {limbs, mailbox_half(device, 0), mailbox_half(device, 1)}, to_columns, true};
    device_run(device, limbs, held_words(device), copy_limbs, &job);
    courier_transpose(&device->courier, &job.mail, to_columns);
    job.packs = false;
    device_run(device, limbs, held_words(device), copy_limbs, &job);
}
