/* The polynomial IR as text. */
#include "compiler/poly/poly.h"

#include "base/units.h"
#include "plans/disassemble.h"

static void print_collective(const Plan *plan, const Collective *collective, FILE *out) {
    static const char *const NAMES[] = {[COLLECTIVE_ALARM] = "alarm",
                                        [COLLECTIVE_ALL_GATHER] = "all_gather",
                                        [COLLECTIVE_REDUCE_SCATTER] = "reduce_scatter",
                                        [COLLECTIVE_LIMB_GATHER] = "limb_gather",
                                        [COLLECTIVE_WITHIN_LIFTS] = "exchanges"};
    fprintf(out, "%s of %%%u in %s: %s", NAMES[collective->kind], collective->value,
            plan->layers[collective->layer].name, human_bytes(collective->bytes).text);
    if (collective->rounds)
        fprintf(out, " in %u round%s", collective->rounds, collective->rounds == 1 ? "" : "s");
    fputs(", among devices", out);
    for (uint32_t device = 0; device < plan->device_count; device++)
        if ((collective->members >> device) & 1)
            fprintf(out, " %u", device);
    fputc('\n', out);
}

void poly_dump(const PolyProgram *program, FILE *out) {
    for (uint32_t i = 0; i < program->collective_count; i++)
        print_collective(&program->plan, &program->collectives[i], out);
    plan_disassemble(&program->plan, out);
}
