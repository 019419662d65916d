/* Takes a lift's work words between the devices of a plan split by coefficient. */
#ifndef AEGIS_RUNTIME_CPU_LIFT_TRANSPOSE_H
#define AEGIS_RUNTIME_CPU_LIFT_TRANSPOSE_H

#include "runtime/cpu/lift.h"

/* From the sources' own rows to their own columns, or from the targets' columns to their rows. */
void lift_transpose(const Lift *lift, bool to_columns);

#endif
