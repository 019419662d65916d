# Measured by aegis-run --measure-target: avx512 kernels, 1 thread a device.
# Memory, devices a node, latencies and the network are not measured: set them to suit.
version: 1
name: cpu
memory_gib: 24
devices_per_node: 64
links:
  node: {gb_per_second: 4.722, latency_us: 20}
  network: {gb_per_second: 1.1, latency_us: 50}
nanoseconds: # [at N = 2^12, at N = 2^16]
  instruction: [1931, 4.703e+04]
  butterfly: [0.5292, 0.576]
  inverse_butterfly: [0.3596, 0.4313]
  wide_butterfly: [0.0487, 0.05218]
  conversion_product: [0.2729, 0.1903]
  pointwise_product: [0.263, 0.271]
  matrix_product: [0.1677, 0.1519]
  short_run_product: [0.1445, 0.2309]
  wide_product: [0.07194, 0.09845]
  read_word: [0.6738, 0.6799]
  written_word: [1.177, 0.9016]
  key_word: [1.151, 0.8349]
  matrix_word: [1.059, 0.9871]
  weight_word: [1.621, 1.618]
  encoded_row: [260.2, 220]
  encoded_slot: [30.32, 22.23]
  encoded_word: [0, 0]
  short_row_word: [33, 33]
