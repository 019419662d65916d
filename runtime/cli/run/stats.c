#include "runtime/cli/run/stats.h"

#include "base/json.h"

Status stats_write(const RunStats *stats, const char *path) {
    json_t *waits = json_array();
    json_t *busy = json_array();
    json_t *peaks = json_array();
    uint64_t sent = 0;
    int failed = 0;
    for (uint32_t i = 0; i < stats->device_count; i++) {
        const DeviceStats *device = &stats->devices[i];
        failed |= json_array_append_new(waits, json_real(device->wait_seconds));
        failed |= json_array_append_new(busy, json_real(device->busy_seconds));
        failed |= json_array_append_new(peaks, json_integer((json_int_t)device->peak_bytes));
        sent += device->sent_bytes;
    }
    json_t *root =
        json_pack("{s:f, s:f, s:o, s:o, s:o, s:I, s:{s:I}, s:s, s:s}", "seconds", stats->seconds,
                  "setup_seconds", stats->setup_seconds, "wait_seconds", waits, "busy_seconds",
                  busy, "peak_bytes", peaks, "process_peak_bytes",
                  (json_int_t)stats->process_peak_bytes, "comm_bytes", "total", (json_int_t)sent,
                  "backend", stats->backend, "kernels", stats->kernels);
    if (failed) {
        json_decref(root);
        return status_out_of_memory();
    }
    return json_file_write(path, root);
}
