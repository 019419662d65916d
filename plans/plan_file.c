#include "plans/plan_file.h"

#include "plans/code_file.h"
#include "plans/sections.h"
#include "plans/verify.h"

enum {
    PLAN_VERSION = 1
};

/* The bits of each record's flags. */
enum {
    ORIGIN_SHAPE_ONLY = 1,
    TABLE_HAS_DATA = 1,
    ENCODING_PER_CALL = 1,
    ENCODING_RESIDENT = 2,
    PARAMETER_WRITTEN = 1
};

static Status read_flags(Reader *reader, uint64_t known, uint64_t *flags) {
    *flags = read_varint(reader);
    return *flags & ~known ? format_unknown("flags", *flags) : STATUS_OK;
}

static void write_origin(Writer *writer, const Plan *plan) {
    write_varint(writer, SECTION_ORIGIN);
    write_varint(writer, plan->shape_only ? ORIGIN_SHAPE_ONLY : 0);
    write_bytes(writer, plan->client_id, PLAN_ID_BYTES);
    write_string(writer, plan->source_name);
    write_string(writer, plan_target_name(plan));
}

static Status read_origin(Reader *reader, Arena *arena, Plan *plan) {
    uint64_t flags;
    TRY(read_flags(reader, ORIGIN_SHAPE_ONLY, &flags));
    plan->shape_only = flags & ORIGIN_SHAPE_ONLY;
    read_bytes(reader, plan->client_id, PLAN_ID_BYTES);
    plan->source_name = read_string(reader, arena);
    plan->target_name = read_string(reader, arena);
    return STATUS_OK;
}

static void write_layers(Writer *writer, const Plan *plan) {
    write_varint(writer, SECTION_LAYERS);
    write_varint(writer, plan->layer_count);
    for (uint32_t i = 0; i < plan->layer_count; i++) {
        write_string(writer, plan->layers[i].name);
        write_f64(writer, plan->layers[i].work);
    }
}

static Status read_layers(Reader *reader, Arena *arena, Plan *plan) {
    READ_LIST(reader, arena, plan->layers, plan->layer_count, 9);
    for (uint32_t i = 0; i < plan->layer_count; i++) {
        plan->layers[i].name = read_string(reader, arena);
        plan->layers[i].work = read_f64(reader);
    }
    return STATUS_OK;
}

static void write_matrix_shape(Writer *writer, const TableDiagonals *matrix, size_t period) {
    write_varint(writer, matrix->in_width);
    write_varint(writer, matrix->out_width);
    write_varint(writer, matrix->in_groups);
    write_varint(writer, matrix->out_groups);
    write_signed(writer, matrix->first_offset);
    write_varint(writer, matrix->stride);
    write_bytes(writer, matrix->in_feature, matrix->in_groups * period * sizeof(int32_t));
    write_bytes(writer, matrix->out_feature, matrix->out_groups * period * sizeof(int32_t));
}

static void read_matrix_shape(Reader *reader, Arena *arena, TableDiagonals *matrix,
                              uint64_t period) {
    matrix->in_width = read_number(reader);
    matrix->out_width = read_number(reader);
    matrix->in_groups = read_number(reader);
    matrix->out_groups = read_number(reader);
    matrix->first_offset = read_i32(reader);
    matrix->stride = read_number(reader);
    matrix->in_feature = read_array(reader, arena, matrix->in_groups * period, sizeof(int32_t));
    matrix->out_feature = read_array(reader, arena, matrix->out_groups * period, sizeof(int32_t));
}

static void write_tables(Writer *writer, const Plan *plan) {
    write_varint(writer, SECTION_TABLES);
    write_varint(writer, plan->table_count);
    for (uint32_t i = 0; i < plan->table_count; i++) {
        const Table *table = &plan->tables[i];
        write_varint(writer, table->kind);
        write_varint(writer, table_data(table) ? TABLE_HAS_DATA : 0);
        write_varint(writer, table->period);
        write_varint(writer, table->blocks);
        write_varint(writer, table->rows);
        if (table_is_matrix(table))
            write_matrix_shape(writer, &table->diagonals, table->period);
        if (table_data(table))
            write_bytes(writer, table_data(table), table_entries(table) * table_entry_bytes(table));
    }
}

static Status read_table(Reader *reader, Arena *arena, Table *table) {
    uint32_t kind = read_number(reader);
    if (kind >= TABLE_KIND_COUNT)
        return format_unknown("kind of table", kind);
    uint64_t flags;
    TRY(read_flags(reader, TABLE_HAS_DATA, &flags));
    table->kind = (TableKind)kind;
    table->period = read_number(reader);
    table->blocks = read_number(reader);
    table->rows = read_number(reader);
    if (table_is_matrix(table))
        read_matrix_shape(reader, arena, &table->diagonals, table->period);
    if (!(flags & TABLE_HAS_DATA))
        return STATUS_OK;
    const void *data = read_array(reader, arena, table_entries(table), table_entry_bytes(table));
    if (table->kind == TABLE_VALUES)
        table->values = data;
    else if (table->kind == TABLE_ROOTS)
        table->exponents = data;
    else if (table_is_matrix(table))
        table->diagonals.weights = data;
    return STATUS_OK;
}

static Status read_tables(Reader *reader, Arena *arena, Plan *plan) {
    READ_LIST(reader, arena, plan->tables, plan->table_count, 5);
    for (uint32_t i = 0; i < plan->table_count; i++)
        TRY(read_table(reader, arena, &plan->tables[i]));
    return STATUS_OK;
}

static void write_encodings(Writer *writer, const Plan *plan) {
    write_varint(writer, SECTION_ENCODINGS);
    write_varint(writer, plan->encoding_count);
    for (uint32_t i = 0; i < plan->encoding_count; i++) {
        const Encoding *encoding = &plan->encodings[i];
        write_varint(writer, (encoding->per_call ? ENCODING_PER_CALL : 0) |
                                 (encoding->resident ? ENCODING_RESIDENT : 0));
        write_varint(writer, encoding->table);
        write_varint(writer, encoding->block);
        write_signed(writer, encoding->first_row);
        write_varint(writer, encoding->rows);
        write_signed(writer, encoding->shift);
        write_signed(writer, encoding->shift_step);
        write_varint(writer, encoding->shift_every);
        write_varint(writer, encoding->basis);
        write_f64(writer, encoding->scale);
    }
}

static Status read_encodings(Reader *reader, Arena *arena, Plan *plan) {
    READ_LIST(reader, arena, plan->encodings, plan->encoding_count, 17);
    for (uint32_t i = 0; i < plan->encoding_count; i++) {
        Encoding *encoding = &plan->encodings[i];
        uint64_t flags;
        TRY(read_flags(reader, ENCODING_PER_CALL | ENCODING_RESIDENT, &flags));
        encoding->per_call = flags & ENCODING_PER_CALL;
        encoding->resident = flags & ENCODING_RESIDENT;
        encoding->table = read_number(reader);
        encoding->block = read_number(reader);
        encoding->first_row = read_i32(reader);
        encoding->rows = read_number(reader);
        encoding->shift = read_i32(reader);
        encoding->shift_step = read_i32(reader);
        encoding->shift_every = read_number(reader);
        encoding->basis = read_number(reader);
        encoding->scale = read_f64(reader);
    }
    return STATUS_OK;
}

static void write_routines(Writer *writer, const Plan *plan) {
    write_varint(writer, SECTION_ROUTINES);
    write_varint(writer, plan->routine_count);
    for (uint32_t i = 0; i < plan->routine_count; i++) {
        const Routine *routine = &plan->routines[i];
        write_string(writer, routine->name);
        write_varint(writer, routine->frame_words);
        write_varint(writer, routine->parameter_count);
        for (uint32_t p = 0; p < routine->parameter_count; p++) {
            write_varint(writer, routine->parameters[p].written ? PARAMETER_WRITTEN : 0);
            write_varint(writer, routine->parameters[p].words);
        }
        code_write(writer, &routine->code);
    }
}

static Status read_routines(Reader *reader, Arena *arena, Plan *plan) {
    READ_LIST(reader, arena, plan->routines, plan->routine_count, 4);
    for (uint32_t i = 0; i < plan->routine_count; i++) {
        Routine *routine = &plan->routines[i];
        routine->name = read_string(reader, arena);
        routine->frame_words = read_varint(reader);
        READ_LIST(reader, arena, routine->parameters, routine->parameter_count, 2);
        for (uint32_t p = 0; p < routine->parameter_count; p++) {
            uint64_t flags;
            TRY(read_flags(reader, PARAMETER_WRITTEN, &flags));
            routine->parameters[p].written = flags & PARAMETER_WRITTEN;
            routine->parameters[p].words = read_varint(reader);
        }
        TRY(code_read(reader, arena, &routine->code));
    }
    return STATUS_OK;
}

static void write_devices(Writer *writer, const Plan *plan) {
    write_varint(writer, SECTION_DEVICES);
    write_varint(writer, plan_program_count(plan));
    for (uint32_t i = 0; i < plan_program_count(plan); i++) {
        const DeviceProgram *device = &plan->devices[i];
        write_varint(writer, device->arena_words);
        write_varint(writer, device->event_count);
        code_write(writer, &device->compute);
        code_write(writer, &device->communication);
    }
}

static Status read_devices(Reader *reader, Arena *arena, Plan *plan) {
    READ_LIST(reader, arena, plan->devices, plan->device_count, 4);
    for (uint32_t i = 0; i < plan->device_count; i++) {
        DeviceProgram *device = &plan->devices[i];
        device->arena_words = read_varint(reader);
        device->event_count = read_number(reader);
        TRY(code_read(reader, arena, &device->compute));
        TRY(code_read(reader, arena, &device->communication));
    }
    return STATUS_OK;
}

static void write_split(Writer *writer, const Plan *plan) {
    if (plan->split.kind == SPLIT_NONE)
        return;
    write_varint(writer, SECTION_SPLIT);
    write_varint(writer, plan->split.kind);
    write_varint(writer, plan->split.devices);
}

static Status read_split(Reader *reader, Arena *arena, Plan *plan) {
    uint32_t kind = read_number(reader);
    if (kind != SPLIT_LIMBS && kind != SPLIT_COEFFICIENTS)
        return format_unknown("kind of split", kind);
    plan->split = (PlanSplit){(SplitKind)kind, read_bounded(reader, PLAN_MAX_DEVICES)};
    if (plan->device_count != 1)
        return status_error("a split plan has %u programs; expected 1", plan->device_count);
    return plan_share_program(arena, plan);
}

static Status write_and_close(Writer *writer, const Plan *plan) {
    ring_write_section(writer, &plan->ring);
    packing_write_section(writer, &plan->packing);
    write_origin(writer, plan);
    write_layers(writer, plan);
    write_tables(writer, plan);
    write_encodings(writer, plan);
    write_routines(writer, plan);
    write_devices(writer, plan);
    write_split(writer, plan);
    write_varint(writer, SECTION_END);
    return writer_close(writer, STATUS_OK);
}

Status plan_write(const Plan *plan, const char *path) {
    Writer *writer;
    TRY(writer_open(path, FORMAT_PLAN, PLAN_VERSION, OUTPUT_DEFAULT, &writer));
    return write_and_close(writer, plan);
}

Status plan_content_id(const Plan *plan, uint8_t id[PLAN_ID_BYTES]) {
    Writer *writer;
    TRY(writer_open_id(id, &writer));
    return write_and_close(writer, plan);
}

static Status read_section(Reader *reader, Arena *arena, Section section, Plan *plan) {
    switch (section) {
    case SECTION_RING:
        return ring_read_section(reader, arena, &plan->ring);
    case SECTION_PACKING:
        return packing_read_section(reader, arena, &plan->packing);
    case SECTION_ORIGIN:
        return read_origin(reader, arena, plan);
    case SECTION_LAYERS:
        return read_layers(reader, arena, plan);
    case SECTION_TABLES:
        return read_tables(reader, arena, plan);
    case SECTION_ENCODINGS:
        return read_encodings(reader, arena, plan);
    case SECTION_ROUTINES:
        return read_routines(reader, arena, plan);
    case SECTION_DEVICES:
        return read_devices(reader, arena, plan);
    case SECTION_SPLIT:
        return read_split(reader, arena, plan);
    default:
        return format_unknown("section", section);
    }
}

static Status read_sections(Reader *reader, Arena *arena, Plan *plan) {
    for (Section section = section_next(reader, SECTION_END); section != SECTION_END;
         section = section_next(reader, section))
        TRY(read_section(reader, arena, section, plan));
    return STATUS_OK;
}

Status plan_read(Arena *arena, const char *path, Plan *out) {
    *out = (Plan){0};
    Reader *reader;
    TRY(reader_open(path, FORMAT_PLAN, PLAN_VERSION, &reader));
    TRY(reader_close(reader, read_sections(reader, arena, out)));
    return format_invalid(plan_verify(out), path, "plan");
}
