#include "base/trace.h"

#include <inttypes.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>
#include <utf8proc.h>

#include "base/output.h"

struct Trace {
    Output output;
    bool started; /* guarded by the stream's lock */
};

Status trace_open(const char *path, Trace **out) {
    *out = NULL;
    Trace *trace = calloc(1, sizeof *trace);
    if (!trace)
        return status_out_of_memory();
    Status status = output_open(path, OUTPUT_DEFAULT, &trace->output);
    if (status) {
        free(trace);
        return status;
    }
    fputs("{\"traceEvents\":[", trace->output.stream);
    *out = trace;
    return STATUS_OK;
}

Status trace_close(Trace *trace, Status status) {
    if (!trace)
        return status;
    fputs("\n],\"displayTimeUnit\":\"ms\"}\n", trace->output.stream);
    status = output_close(&trace->output, status);
    free(trace);
    return status;
}

/* What is not UTF-8 becomes '?'. */
static void write_text(FILE *out, const char *text) {
    fputc('"', out);
    for (const char *end = text + strlen(text); text < end;) {
        utf8proc_int32_t code;
        utf8proc_ssize_t size = utf8proc_iterate((const utf8proc_uint8_t *)text, end - text, &code);
        if (size < 1)
            fputc('?', out);
        else if (code < ' ' || code == '"' || code == '\\')
            fprintf(out, "\\u%04x", (unsigned)code);
        else
            fwrite(text, 1, (size_t)size, out);
        text += size < 1 ? 1 : size;
    }
    fputc('"', out);
}

static FILE *begin_event(Trace *trace, char phase, uint32_t process, uint32_t track,
                         const char *name) {
    FILE *out = trace->output.stream;
    flockfile(out);
    fprintf(out, "%s\n{\"ph\":\"%c\",\"pid\":%u,\"tid\":%u,\"name\":", trace->started ? "," : "",
            phase, process, track);
    trace->started = true;
    write_text(out, name);
    return out;
}

/* Each event ends with its arguments. */
static void end_event(FILE *out) {
    fputs("}}", out);
    funlockfile(out);
}

static void write_name(Trace *trace, const char *kind, uint32_t process, uint32_t track,
                       const char *name) {
    FILE *out = begin_event(trace, 'M', process, track, kind);
    fputs(",\"args\":{\"name\":", out);
    write_text(out, name);
    end_event(out);
}

void trace_name_process(Trace *trace, uint32_t process, const char *name) {
    write_name(trace, "process_name", process, 0, name);
}

void trace_name_track(Trace *trace, uint32_t process, uint32_t track, const char *name) {
    write_name(trace, "thread_name", process, track, name);
}

/* Ends are rounded, not lengths, so that slices which touch do not come to overlap. */
static double microseconds(double seconds) {
    return isfinite(seconds * 1e9) ? round(seconds * 1e9) / 1e3 : 0;
}

void trace_slice(Trace *trace, const TraceSlice *slice) {
    FILE *out = begin_event(trace, 'X', slice->process, slice->track, slice->name);
    fputs(",\"cat\":", out);
    write_text(out, slice->category);
    double start = microseconds(slice->start);
    fprintf(out, ",\"ts\":%.3f,\"dur\":%.3f,\"args\":{", start,
            fmax(microseconds(slice->end) - start, 0));
    for (int i = 0; i < TRACE_MAX_ARGUMENTS && slice->arguments[i].name; i++) {
        fputs(i ? "," : "", out);
        write_text(out, slice->arguments[i].name);
        fprintf(out, ":%" PRIu64, slice->arguments[i].value);
    }
    end_event(out);
}
