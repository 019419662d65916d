/* The exchanges of a device that holds rows of every limb, and the kernels around them. */
#include "runtime/cuda/ops_device.h"

#include "kernels/cuda/split_jobs.h"

_Static_assert((int)SPLIT_ROWS == (int)JOB_ROWS && (int)SPLIT_TILE_COLUMNS == (int)JOB_TILE_COLUMNS,
               "a split plan deals the kernels' rows and tiles");

static uint64_t *mailbox_half(const OpsDevice *device, uint32_t half) {
    return device->mailbox + half * device->mailbox_words / 2;
}

static void transpose(OpsDevice *device, Transpose mail, bool to_columns) {
    const Courier *courier = &device->courier;
    Parcel rows = transpose_rows_part(courier, &mail, courier->share.rank);
    Parcel columns = transpose_columns_part(courier, &mail, courier->share.rank);
    if (rows.count)
        OPS_CALL(device, cudaMemcpyAsync, to_columns ? columns.words : rows.words,
                 to_columns ? rows.words : columns.words, rows.count * sizeof(uint64_t),
                 cudaMemcpyDeviceToDevice, device->stream);
    courier_transpose(courier, &mail, to_columns);
}

void ops_split_lift(OpsDevice *device, const LiftJob *lift, const LiftShape *shape) {
    SplitShare share = device->courier.share;
    SplitLiftJob job = {.lift = *lift,
                        .by_rows = mailbox_half(device, 0),
                        .source_columns = mailbox_half(device, 1),
                        .sources = shape->sources.count * shape->polys,
                        .targets = lift_targets(shape),
                        .devices = share.split.devices,
                        .rows = share_rows(share).count,
                        .columns = share_columns(share, device->ring).count};
    job.target_columns = job.source_columns + (size_t)JOB_ROWS * job.sources * job.columns;
    uint32_t last_stage = (device->ring->log_n - 1) / JOB_PASS_STAGES * JOB_PASS_STAGES;
    for (job.stage = last_stage; job.stage > 0; job.stage -= JOB_PASS_STAGES)
        OPS_LAUNCH(device, launch_split_inverse_rows, &job);
    transpose(device, (Transpose){job.sources, job.by_rows, job.source_columns}, true);
    if (job.columns) {
        OPS_LAUNCH(device, launch_split_inverse_columns, &job);
        OPS_LAUNCH(device, launch_split_convert, &job);
        OPS_LAUNCH(device, launch_split_forward_columns, &job);
    }
    transpose(device, (Transpose){job.targets, job.by_rows, job.target_columns}, false);
    for (job.stage = JOB_PASS_STAGES; job.stage <= last_stage; job.stage += JOB_PASS_STAGES)
        OPS_LAUNCH(device, launch_split_forward_rows, &job);
}

void ops_split_switch(OpsDevice *device, const SwitchJob *product, const KeySpec *key) {
    RowMove move = row_move(device->courier.share, device->ring, key);
    SplitRange rows = share_rows(device->courier.share);
    SplitSwitchJob job = {.product = *product,
                          .outbox = mailbox_half(device, 0),
                          .inbox = mailbox_half(device, 1),
                          .rows = rows.count,
                          .arrival_count = move.count};
    for (uint32_t row = 0; row < rows.count; row++) {
        job.images[row] = move.images[rows.first + row];
        job.departures[row] = move.departures[job.images[row]];
    }
    for (uint32_t slot = 0; slot < move.count; slot++)
        job.arrivals[slot] = (uint8_t)(move.arrivals[slot] - rows.first);
    OPS_LAUNCH(device, launch_split_switch, &job);
    if (!move.count)
        return;
    courier_move_rows(&device->courier, &move, product->lift.limbs.count, job.outbox,
                      mailbox_half(device, 1));
    OPS_LAUNCH(device, launch_split_arrive, &job);
}
