#include "kernels/modular.h"

#include <math.h>

enum {
    ROOT_ATTEMPTS = 4096 /* far above the least non-residue of any prime below 2^50 */
};

uint64_t mod_pow(uint64_t a, uint64_t exponent, uint64_t q) {
    uint64_t power = 1;
    for (; exponent; exponent >>= 1) {
        if (exponent & 1)
            power = mod_mul(power, a, q);
        a = mod_mul(a, a, q);
    }
    return power;
}

uint64_t mod_inverse(uint64_t a, uint64_t q) {
    return mod_pow(a, q - 2, q);
}

uint64_t mod_from_double(double x, uint64_t q) {
    if (fabs(x) < 0x1p63)
        return mod_from_signed((int64_t)x, q);
    int exponent = 0;
    int64_t mantissa = (int64_t)ldexp(frexp(x, &exponent), 53);
    return mod_mul(mod_from_signed(mantissa, q), mod_pow(2, (uint64_t)exponent - 53, q), q);
}

static uint64_t any_root(uint64_t order, uint64_t q) {
    for (uint64_t base = 2; base < q && base < ROOT_ATTEMPTS; base++) {
        uint64_t root = mod_pow(base, (q - 1) / order, q);
        if (mod_pow(root, order / 2, q) == q - 1)
            return root;
    }
    return 0;
}

uint64_t mod_smallest_root(uint64_t order, uint64_t q) {
    uint64_t root = any_root(order, q);
    uint64_t square = mod_mul(root, root, q);
    uint64_t smallest = root;
    for (uint64_t exponent = 3; exponent < order; exponent += 2) {
        root = mod_mul(root, square, q);
        smallest = root < smallest ? root : smallest;
    }
    return smallest;
}
