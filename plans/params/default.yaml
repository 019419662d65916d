# 128-bit security at N = 2^16. docs/parameters.md explains each key.
version: 1
log_n: 16
base: 40
to_coefficients: 2 x 32
work: 17 x 36
reduction: [3 x 48, 5 x 50]
to_slots: 4 x 40
special: 9 x 50
sparse_weight: 32
wraps: 16
cosine_degree: 30
double_angles: 3
headroom_bits: 10
