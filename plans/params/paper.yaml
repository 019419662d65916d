# The paper's shape: 35 + 4 primes, 1661 bits in all, 14 levels for the bootstrap and 20 for work.
version: 1
log_n: 16
base: 46
to_coefficients: 3 x 37
work: 20 x 38
reduction: 8 x 50
to_slots: 3 x 48
special: 4 x 50
sparse_weight: 32
wraps: 16
cosine_degree: 30
double_angles: 3
headroom_bits: 10
