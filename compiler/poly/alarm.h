/* The alarm: one more ciphertext in the response, which shows whether a value left its range.
 *
 * T_n(z) stays within [-1, 1] while z does, and outside grows as fast as any polynomial of its
 * degree can. Each approximation has such a z, and has computed some T_n(z) already; doubling the
 * angle twice more makes it outgrow the approximation's error. That takes the levels below the work
 * levels, which only bootstraps use otherwise. Each device adds up its own, and the last step adds
 * up those sums. */
#ifndef AEGIS_COMPILER_POLY_ALARM_H
#define AEGIS_COMPILER_POLY_ALARM_H

#include "compiler/poly/cipher.h"
#include "compiler/poly/exchange.h"

typedef struct {
    Exchange *exchange;
    uint32_t doublings;
    Cipher shape; /* of the sums, in which each watched op has a share of at most 1 */
    double limit; /* that no sum passes while all values are in range; 0 if no op is watched */
    uint32_t response_level; /* the lowest that holds both the answer and the alarm */
    Ref *sums;               /* by device; REF_NONE until it watches something */
} Alarm;

/* The answer's ciphertexts need `output_level`. */
Alarm alarm_begin(Exchange *exchange, uint32_t output_level);

/* In the routine of a watched op: declares a last parameter, the device's sum, and adds to it.
 * `witness` is a polynomial's highest T_(2^k), or else the op's operand b. */
void alarm_watch(const Alarm *alarm, Emitter *emitter, const HeOp *op, Cipher witness);

/* The argument for that parameter. */
Ref alarm_sum(Alarm *alarm, uint32_t device);

/* Adds the other devices' sums to that of `device`, and returns it. */
Ref alarm_gather(Alarm *alarm, uint32_t device);

#endif
