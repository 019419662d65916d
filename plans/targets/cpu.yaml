# Measured by aegis-run --measure-target: avx512 kernels, 1 thread a device.
# Memory, devices a node and the network are not measured: set them to suit.
version: 1
name: cpu
memory_gib: 24
devices_per_node: 64
lending_gain: 0.6
links:
  node: {gb_per_second: 4.2, latency_us: 20}
  network: {gb_per_second: 1.1, latency_us: 50}
nanoseconds: # [at N = 2^12, at N = 2^16]
  instruction: [3744, 1.129e+04]
  butterfly: [0.4938, 0.5662]
  inverse_butterfly: [0.3736, 0.4854]
  wide_butterfly: [0.1251, 0.04994]
  conversion_product: [0.2704, 0.1541]
  pointwise_product: [0.2326, 0.1698]
  matrix_product: [0.187, 0.1676]
  blocked_product: [0.1123, 0.1118]
  short_run_product: [0.0525, 0.1642]
  wide_product: [0.03021, 0.06025]
  read_word: [0.6322, 0.7251]
  written_word: [0.8976, 0.8984]
  key_word: [1.086, 0.8228]
  matrix_word: [1.93, 2.223]
  weight_word: [1.786, 1.635]
  encoded_row: [27.81, 0]
  encoded_slot: [28.49, 28.19]
  encoded_word: [0.7585, 0.7182]
  short_row_word: [37.25, 37.83]
