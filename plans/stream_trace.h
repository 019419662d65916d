/* How the streams of a plan appear in a trace, for real and simulated runs alike. */
#ifndef AEGIS_PLANS_STREAM_TRACE_H
#define AEGIS_PLANS_STREAM_TRACE_H

#include "base/trace.h"
#include "plans/plan.h"

typedef enum {
    STREAM_COMPUTE,
    STREAM_COMMUNICATION,
    STREAM_COUNT
} StreamKind;

enum {
    INSTRUCTION_NAME_BYTES = 128
};

/* A call's routine, "send to 2", or else the opcode. */
void instruction_name(const Plan *plan, const Instruction *op, char name[INSTRUCTION_NAME_BYTES]);

/* Names each device, its two streams, and the links that its groups use. */
void stream_trace_name_tracks(Trace *trace, const Plan *plan);

/* A slice for an instruction of a stream, an OP_GROUP as a whole included. Times are in seconds. */
void stream_trace_instruction(Trace *trace, const Plan *plan, uint32_t device, StreamKind stream,
                              const Instruction *op, double start, double end);

/* The transfers of a group overlap, so each goes on a track for its peer and direction. */
void stream_trace_member(Trace *trace, const Plan *plan, uint32_t device, const Instruction *op,
                         double start, double end);

/* An instruction of a split plan may hold millions of exchanges, so all its waiting for them is one
 * slice on the communication track, from the instruction's start. None for 0 seconds. */
void stream_trace_exchanges(Trace *trace, uint32_t device, double start, double seconds);

#endif
