#include "runtime/profile.h"

#include <inttypes.h>
#include <stdlib.h>
#include <string.h>

#include "plans/opcodes.h"

typedef struct {
    const char *name;
    double seconds;
    ProfileRow row;
} NamedRow;

static void add_row(NamedRow *sum, const ProfileRow *row) {
    sum->row.calls += row->calls;
    for (Opcode opcode = 0; opcode < OP_COUNT; opcode++) {
        sum->seconds += row->seconds[opcode];
        sum->row.seconds[opcode] += row->seconds[opcode];
        sum->row.counts[opcode] += row->counts[opcode];
    }
}

static int by_name(const void *a, const void *b) {
    return strcmp(((const NamedRow *)a)->name, ((const NamedRow *)b)->name);
}

static int by_time(const void *a, const void *b) {
    double first = ((const NamedRow *)a)->seconds;
    double second = ((const NamedRow *)b)->seconds;
    return (first < second) - (first > second);
}

/* Returns how many rows are left. */
static size_t merge_equal_names(NamedRow *named, size_t count) {
    qsort(named, count, sizeof *named, by_name);
    size_t last = 0;
    for (size_t i = 1; i < count; i++)
        if (by_name(&named[last], &named[i]) == 0)
            add_row(&named[last], &named[i].row);
        else
            named[++last] = named[i];
    return last + 1;
}

static void print_opcodes(const NamedRow *total, FILE *out) {
    fprintf(out, "%-28s %10s %10s %7s %10s\n", "opcode", "count", "seconds", "share", "ms each");
    for (Opcode opcode = 0; opcode < OP_COUNT; opcode++) {
        double seconds = total->row.seconds[opcode];
        uint64_t count = total->row.counts[opcode];
        if (count)
            fprintf(out, "%-28s %10" PRIu64 " %10.3f %6.1f%% %10.3f\n", opcode_info(opcode)->name,
                    count, seconds, 100 * seconds / total->seconds, 1000 * seconds / (double)count);
    }
}

static void print_routine(const NamedRow *named, double total_seconds, FILE *out) {
    fprintf(out, "%-28s %10" PRIu64 " %10.3f %6.1f%% ", named->name, named->row.calls,
            named->seconds, 100 * named->seconds / total_seconds);
    for (Opcode opcode = 0; opcode < OP_COUNT; opcode++)
        if (named->row.seconds[opcode] >= 0.01 * named->seconds)
            fprintf(out, " %s %.0f%%", opcode_info(opcode)->name,
                    100 * named->row.seconds[opcode] / named->seconds);
    fputc('\n', out);
}

Status profile_print(const Plan *plan, const ProfileRow *rows, FILE *out) {
    size_t count = profile_row_count(plan);
    NamedRow *named = calloc(count, sizeof *named);
    if (!named)
        return status_out_of_memory();
    NamedRow total = {0};
    for (size_t i = 0; i < count; i++) {
        named[i].name = i < plan->routine_count ? plan->routines[i].name : "(stream)";
        for (size_t device = 0; device < plan->device_count; device++)
            add_row(&named[i], &rows[device * count + i]);
        add_row(&total, &named[i].row);
    }
    count = merge_equal_names(named, count);
    qsort(named, count, sizeof *named, by_time);

    fprintf(out, "profile: %.3f seconds, summed over devices\n", total.seconds);
    print_opcodes(&total, out);
    fprintf(out, "%-28s %10s %10s %7s\n", "routine", "calls", "seconds", "share");
    for (size_t i = 0; i < count && named[i].seconds > 0; i++)
        print_routine(&named[i], total.seconds, out);
    free(named);
    return STATUS_OK;
}
