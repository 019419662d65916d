# INSECURE: a tiny ring that runs whole models, bootstraps included, in seconds.
version: 1
log_n: 10
base: 40
to_coefficients: 2 x 32
work: 14 x 36
reduction: [3 x 48, 5 x 50]
to_slots: 2 x 46
special: 8 x 50
sparse_weight: 32
wraps: 16
cosine_degree: 30
double_angles: 3
headroom_bits: 10
