#include "compiler/report.h"

#include <inttypes.h>
#include <math.h>

#include "base/json.h"
#include "base/output.h"
#include "base/path.h"
#include "base/units.h"
#include "compiler/footprint.h"
#include "plans/security.h"

/* The summary gives both times if lent cores bring one below this share of the other. */
static const double NOTABLE_LENDING = 0.95;

Status report_create(Compilation *compilation, Report *out) {
    const PolyProgram *program = &compilation->poly;
    Simulation simulation;
    TRY(plan_simulate(&compilation->arena, &program->plan, &compilation->target, NULL,
                      &simulation));
    *out = (Report){compilation,
                    {compilation->statistics.total, {0}, simulation.seconds},
                    NULL,
                    simulation.devices,
                    simulation.shared_seconds};
    ARENA_NEW(&compilation->arena, out->layers, program->plan.layer_count);
    for (uint32_t i = 0; i < program->plan.layer_count; i++)
        out->layers[i] =
            (ReportRow){compilation->statistics.layers[i], {0}, simulation.layer_seconds[i]};
    for (uint32_t i = 0; i < program->collective_count; i++) {
        const Collective *collective = &program->collectives[i];
        out->layers[collective->layer].purpose_bytes[collective->purpose] += collective->bytes;
        out->total.purpose_bytes[collective->purpose] += collective->bytes;
    }
    return STATUS_OK;
}

static json_t *json_count(uint64_t count) {
    return json_integer(count > INT64_MAX ? INT64_MAX : (json_int_t)count);
}

static json_t *row_json(const ReportRow *row) {
    return json_pack("{s:o, s:o, s:{s:o, s:o, s:o}, s:o}", "bootstraps",
                     json_count(row->counts.bootstraps), "key_switches",
                     json_count(row->counts.key_switches), "comm_bytes", "total",
                     json_count(row->counts.sent_bytes), "attention",
                     json_count(row->purpose_bytes[PURPOSE_ATTENTION]), "ffn",
                     json_count(row->purpose_bytes[PURPOSE_FFN]), "predicted_seconds",
                     json_finite(row->seconds));
}

/* That some bootstrap of a run fails. */
static double failure_log2(const Report *report) {
    const Params *params = &report->compilation->params;
    return log2((double)report->total.counts.bootstraps) +
           security_bootstrap_failure_log2(params->ring.sparse_weight, params->wraps,
                                           ring_degree(&params->ring));
}

/* A device holds its keys and resident plaintexts throughout. */
static json_t *layer_json(const Report *report, uint32_t index, const Footprint *footprint) {
    const Plan *plan = &report->compilation->poly.plan;
    json_t *peaks = json_array();
    for (uint32_t i = 0; i < plan->device_count; i++) {
        DeviceStatistics device = report->compilation->statistics.devices[i];
        device.arena_bytes = footprint->arena_bytes[i];
        json_array_append_new(peaks, json_count(device_peak_bytes(&device)));
    }
    json_t *layer = json_pack("{s:o, s:o, s:o, s:o}", "name", json_text(plan->layers[index].name),
                              "key_bytes", json_count(footprint->key_bytes), "weight_bytes",
                              json_count(footprint->table_bytes), "peak_bytes", peaks);
    json_object_update_new(layer, row_json(&report->layers[index]));
    return layer;
}

static bool was_asked_for(const HeProgram *he, const HeOp *op) {
    const HeOp *next = op + 1;
    bool is_last = next == he->ops + he->op_count || next->node != op->node;
    return op->node->kind == GRAPH_BOOTSTRAP && is_last;
}

static json_t *bootstrap_points_json(const HeProgram *he) {
    json_t *points = json_array();
    for (const HeOp *op = he->ops; op < he->ops + he->op_count; op++)
        if (op->kind == HE_BOOTSTRAP)
            json_array_append_new(
                points, json_pack("{s:o, s:o, s:o, s:b}", "node", json_text(op->node->name),
                                  "value", json_text(op->role), "ciphertexts",
                                  json_count(he_ciphertexts(op)), "added", !was_asked_for(he, op)));
    return points;
}

static json_t *devices_json(const Report *report) {
    json_t *peaks = json_array(), *arenas = json_array(), *waits = json_array();
    for (uint32_t i = 0; i < report->compilation->poly.plan.device_count; i++) {
        const DeviceStatistics *device = &report->compilation->statistics.devices[i];
        json_array_append_new(peaks, json_count(device_peak_bytes(device)));
        json_array_append_new(arenas, json_count(device->arena_bytes));
        json_array_append_new(waits, json_finite(report->devices[i].wait_seconds));
    }
    return json_pack("{s:o, s:o, s:o}", "peak_bytes", peaks, "arena_bytes", arenas,
                     "predicted_wait_seconds", waits);
}

static json_t *report_json(const Report *report, const Footprint *footprints) {
    const Compilation *compilation = report->compilation;
    const Plan *plan = &compilation->poly.plan;
    const PlanStatistics *statistics = &compilation->statistics;
    const TokenLayout *layout = &plan->packing.layout;
    const CompileOptions *options = &compilation->options;
    json_t *layers = json_array();
    for (uint32_t i = 0; i < plan->layer_count; i++)
        json_array_append_new(layers, layer_json(report, i, &footprints[i]));
    Security security = security_assess(&plan->ring);
    json_t *root = json_pack(
        "{s:s, s:s, s:i, s:o, s:o, s:i, s:f, s:b, s:o, s:o, s:{s:i, s:i, s:i, s:i}, s:i, s:o, s:o}",
        "strategy", STRATEGY_NAMES[options->chosen.automatic ? STRATEGY_AUTO : options->strategy],
        "placement", STRATEGY_NAMES[options->strategy], "devices", plan->device_count, "target",
        json_text(compilation->target.name), "params", json_text(plan->ring.name), "log_n",
        plan->ring.log_n, "log_pq", security.log_pq, "secure", security.secure, "security",
        json_text(security.description), "failure_log2", json_finite(failure_log2(report)),
        "layout", "tokens", layout->tokens, "tiles", layout->tiles, "batch", layout->batch, "s_tok",
        layout->s_tok, "keys", plan->ring.key_count, "key_bytes", json_count(statistics->key_bytes),
        "weight_bytes", json_count(statistics->table_bytes));
    json_object_update_new(root, devices_json(report));
    json_object_update_new(root, row_json(&report->total));
    json_object_set_new(root, "predicted_shared_seconds", json_finite(report->shared_seconds));
    json_object_set_new(root, "layers", layers);
    json_object_set_new(root, "bootstrap_points", bootstrap_points_json(&compilation->he));
    return root;
}

/* Only a model that places bootstraps itself may be surprised by more. */
static void print_added_bootstraps(const HeProgram *he, FILE *out) {
    uint32_t asked = 0, added = 0;
    for (const HeOp *op = he->ops; op < he->ops + he->op_count; op++)
        if (op->kind == HE_BOOTSTRAP)
            ++*(was_asked_for(he, op) ? &asked : &added);
    if (asked && added)
        fprintf(out, "bootstrap points: the model's %u, and %u more that --report lists\n", asked,
                added);
}

void report_print_summary(const Report *report, FILE *out) {
    const Compilation *compilation = report->compilation;
    const Plan *plan = &compilation->poly.plan;
    const PlanStatistics *statistics = &compilation->statistics;
    Security security = security_assess(&plan->ring);
    uint64_t shared = statistics->key_bytes + statistics->resident_bytes + statistics->table_bytes;
    fprintf(out, "%s%s\n", security.secure ? "" : "warning: ", security.description);
    fprintf(out,
            "%u tokens on %u device%s: %" PRIu64 " bootstraps, %" PRIu64 " key switches, %s sent\n",
            plan->packing.layout.tokens, plan->device_count, plan->device_count == 1 ? "" : "s",
            statistics->total.bootstraps, statistics->total.key_switches,
            human_bytes(statistics->total.sent_bytes).text);
    print_added_bootstraps(&compilation->he, out);
    fprintf(out, "memory: %s on the fullest device, %s for all in one process; keys: %u, in %s\n",
            human_bytes(needed_bytes(compilation)).text,
            human_bytes(shared + statistics->arena_bytes).text, plan->ring.key_count,
            human_bytes(statistics->key_bytes).text);
    fprintf(out, "predicted time on target '%s': %s", compilation->target.name,
            human_seconds(report->shared_seconds).text);
    if (report->shared_seconds < NOTABLE_LENDING * report->total.seconds)
        fprintf(out, ", or %s if no device lends its cores",
                human_seconds(report->total.seconds).text);
    fputc('\n', out);
}

static void print_row(const char *name, const ReportRow *row, FILE *out) {
    fprintf(out, "%-20s %10" PRIu64 " %12" PRIu64 " %11s %11s %11s %12s\n", name,
            row->counts.bootstraps, row->counts.key_switches,
            human_bytes(row->counts.sent_bytes).text,
            human_bytes(row->purpose_bytes[PURPOSE_ATTENTION]).text,
            human_bytes(row->purpose_bytes[PURPOSE_FFN]).text, human_seconds(row->seconds).text);
}

static void print_tables(const Report *report, FILE *out) {
    const Plan *plan = &report->compilation->poly.plan;
    fprintf(out, "\n%-20s %10s %12s %11s %11s %11s %12s\n", "layer", "bootstraps", "key switches",
            "sent", "attention", "ffn", "predicted");
    for (uint32_t i = 0; i < plan->layer_count; i++)
        print_row(plan->layers[i].name, &report->layers[i], out);
    print_row("total", &report->total, out);
    fprintf(out, "\n%-6s %11s %11s %11s %11s\n", "device", "peak", "keys", "plaintexts",
            "ciphertexts");
    for (uint32_t i = 0; i < plan->device_count; i++) {
        const DeviceStatistics *device = &report->compilation->statistics.devices[i];
        fprintf(out, "%-6u %11s %11s %11s %11s\n", i, human_bytes(device_peak_bytes(device)).text,
                human_bytes(device->key_bytes).text, human_bytes(device->resident_bytes).text,
                human_bytes(device->arena_bytes).text);
    }
}

static void print_bootstrap_points(const HeProgram *he, FILE *out) {
    fprintf(out, "\n%-28s %-22s %11s  %s\n", "bootstrap in", "of", "ciphertexts", "placed by");
    for (const HeOp *op = he->ops; op < he->ops + he->op_count; op++)
        if (op->kind == HE_BOOTSTRAP)
            fprintf(out, "%-28s %-22s %11" PRIu64 "  %s\n", op->node->name, op->role,
                    he_ciphertexts(op), was_asked_for(he, op) ? "model" : "compiler");
}

static Status write_json(const Report *report, const char *path) {
    Arena arena = {0};
    Footprint *footprints;
    Status status = layer_footprints(&arena, &report->compilation->poly.plan, &footprints);
    if (!status)
        status = json_file_write(path, report_json(report, footprints));
    arena_release(&arena);
    return status;
}

Status report_write(const Report *report, const char *path) {
    if (!path_has_extension(path, ".txt"))
        return write_json(report, path);
    Output output;
    TRY(output_open(path, OUTPUT_DEFAULT, &output));
    report_print_summary(report, output.stream);
    print_tables(report, output.stream);
    print_bootstrap_points(&report->compilation->he, output.stream);
    return output_close(&output, STATUS_OK);
}
