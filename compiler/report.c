#include "compiler/report.h"

#include <inttypes.h>
#include <math.h>

#include "base/json.h"
#include "base/units.h"
#include "plans/security.h"
#include "plans/statistics.h"

static json_t *json_count(uint64_t count) {
    return json_integer(count > INT64_MAX ? INT64_MAX : (json_int_t)count);
}

static json_t *counts_json(PlanCounts counts, Traffic traffic) {
    return json_pack("{s:o, s:o, s:{s:o, s:o, s:o}}", "bootstraps", json_count(counts.bootstraps),
                     "key_switches", json_count(counts.key_switches), "comm_bytes", "total",
                     json_count(counts.sent_bytes), "attention", json_count(traffic.attention),
                     "ffn", json_count(traffic.ffn));
}

static uint64_t peak_bytes(const DeviceStatistics *device) {
    return device->arena_bytes + device->key_bytes + device->resident_bytes;
}

/* That some bootstrap of a run fails. Real slots come from half of the coefficients. */
static double failure_log2(const Params *params, uint64_t bootstraps) {
    return log2((double)bootstraps) +
           security_bootstrap_failure_log2(params->ring.sparse_weight, params->wraps,
                                           ring_degree(&params->ring) / 2);
}

static json_t *report_json(const Compilation *compilation, const PlanStatistics *statistics) {
    const Plan *plan = &compilation->poly.plan;
    const TokenLayout *layout = &plan->packing.layout;
    json_t *layers = json_array(), *peaks = json_array();
    Traffic total = {0};
    for (uint32_t i = 0; i < plan->layer_count; i++) {
        Traffic traffic = compilation->poly.traffic[i];
        json_t *layer = counts_json(statistics->layers[i], traffic);
        json_object_set_new(layer, "name", json_text(plan->layers[i].name));
        json_array_append_new(layers, layer);
        total = (Traffic){total.attention + traffic.attention, total.ffn + traffic.ffn};
    }
    for (uint32_t i = 0; i < plan->device_count; i++)
        json_array_append_new(peaks, json_count(peak_bytes(&statistics->devices[i])));
    Security security = security_assess(&plan->ring);
    json_t *report = json_pack(
        "{s:s, s:i, s:o, s:i, s:f, s:b, s:o, s:o, s:{s:i, s:i, s:i, s:i}, s:i, s:o, s:o, s:o}",
        "strategy", "auto", "devices", plan->device_count, "params", json_text(plan->ring.name),
        "log_n", plan->ring.log_n, "log_pq", security.log_pq, "secure", security.secure, "security",
        json_text(security.description), "failure_log2",
        json_finite(failure_log2(&compilation->params, statistics->total.bootstraps)), "layout",
        "tokens", layout->tokens, "tiles", layout->tiles, "batch", layout->batch, "s_tok",
        layout->s_tok, "keys", plan->ring.key_count, "key_bytes", json_count(statistics->key_bytes),
        "weight_bytes", json_count(statistics->table_bytes), "peak_bytes", peaks);
    json_object_update_new(report, counts_json(statistics->total, total));
    json_object_set_new(report, "layers", layers);
    return report;
}

Status report_write_json(const Compilation *compilation, const char *path) {
    Arena arena = {0};
    PlanStatistics statistics;
    Status status = plan_statistics(&arena, &compilation->poly.plan, &statistics);
    if (!status)
        status = json_file_write(path, report_json(compilation, &statistics));
    arena_release(&arena);
    return status;
}

static void print_summary(const Plan *plan, const PlanStatistics *statistics, FILE *out) {
    Security security = security_assess(&plan->ring);
    uint64_t shared = statistics->key_bytes + statistics->resident_bytes + statistics->table_bytes;
    fprintf(out, "%s%s\n", security.secure ? "" : "warning: ", security.description);
    fprintf(out,
            "%u tokens on %u device%s: %" PRIu64 " bootstraps, %" PRIu64 " key switches, %s sent\n",
            plan->packing.layout.tokens, plan->device_count, plan->device_count == 1 ? "" : "s",
            statistics->total.bootstraps, statistics->total.key_switches,
            human_bytes(statistics->total.sent_bytes).text);
    fprintf(out, "memory in one process: %s, of which %u keys take %s\n",
            human_bytes(shared + statistics->arena_bytes).text, plan->ring.key_count,
            human_bytes(statistics->key_bytes).text);
}

Status report_print_summary(const Compilation *compilation, FILE *out) {
    Arena arena = {0};
    PlanStatistics statistics;
    Status status = plan_statistics(&arena, &compilation->poly.plan, &statistics);
    if (!status)
        print_summary(&compilation->poly.plan, &statistics, out);
    arena_release(&arena);
    return status;
}
