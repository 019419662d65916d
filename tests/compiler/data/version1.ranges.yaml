# From aegisc calibrate: values as they were observed. Compiling adds the margins.
format: aegis-ranges
version: 1
fingerprint: "cb9a3d5c18faa5db312473695dce4204305d7c95ed9dd39d0db34653498ceba4"
samples: 2
shortest: 1
longest: 2
nodes:
  input:
    output: [-2, 3]
  model/linear:
    output: [-6, 1]
  model/attention:
    output: [-5.987963, 0.3348808]
    heads:
      - score: [0, 6.363961]
        soft_maximum: [[1.10794, 6.365682], [1.770936, 6.445291], [2.828427, 7.105641], [2.828427, 9.343957], [2.828427, 14.58668], [2.828427, 25.52063], [2.828427, 47.62247]]
  model/layer_norm:
    output: [-2.999998, -0.99998]
    argument: [-2.994411, 2.994411]
    variance: [0.25001, 8.96651]
    normalized: 0.9999994
  model/gelu:
    output: [-0.1586569, -0.004049714]
    argument: [-2.999998, -0.99998]
