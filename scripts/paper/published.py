"""The paper's figures, from its text and tables. Its plots' other points are not in its source."""

# Its names: HEBooster is limb, plaintext tensor parallelism is megatron.
TABLE_STRATEGIES = ("megatron", "limb", "cinnamon", "hydra", "aegis")

# Table 2, in MB a device for 1024 tokens of width 1024: in the clear, and encrypted.
COLLECTIVES = {"P2P": (2.0, 1300.0), "AllReduce": (6.0, 3800.0), "AllGather": (1.5, 960.0)}

# Section 5.2, in MB on two GPUs at 128 tokens.
TRAFFIC = {
    "ffn": {"limb": 61735.77, "cinnamon": 60550.07, "megatron": 991.71, "aegis": 788.65},
    "attention": {"limb": 63395.76, "hydra": 13143.96, "aegis": 2459.66},
}
CLAIMED_SAVINGS = {"ffn": 0.579, "attention": 0.813}

# Table 3, in percent on two A6000s at 128 tokens: the share of one device's time, and then the
# efficiency of each of TABLE_STRATEGIES. Its four bootstrap rows are alike, and here are one.
STEPS = {
    "Q, K, V": (28.78, 49.52, 31.71, 81.71, 89.53, 93.29),
    "Scores": (16.20, 50.00, 30.75, 30.75, 91.13, 92.37),
    "Softmax": (3.48, 50.00, 30.43, 30.43, 40.52, 89.32),
    "Context": (3.29, 50.00, 30.75, 30.75, 91.13, 94.21),
    "Output matrix": (1.20, 49.87, 34.63, 84.63, 88.32, 94.66),
    "First norm": (2.80, 49.83, 30.11, 30.11, 33.65, 92.32),
    "FFN up": (24.59, 50.00, 34.17, 84.17, 89.33, 93.76),
    "GELU": (3.04, 50.00, 30.11, 30.11, 47.65, 88.23),
    "FFN down": (9.00, 50.00, 31.27, 82.27, 88.35, 93.82),
    "Second norm": (3.07, 49.83, 30.11, 30.11, 43.65, 92.32),
    "Four bootstraps": (4.56, 50.00, 31.50, 61.23, 48.63, 91.32),
    "Whole model": (100.0, 49.85, 31.86, 53.01, 75.59, 92.98),
}

# Section 5.4, by devices, strategy and tokens.
SPEED_UP = {
    (2, "limb", 128): 0.637,
    (2, "cinnamon", 128): 1.060,
    (2, "megatron", 128): 0.997,
    (2, "hydra", 128): 1.512,
    (2, "aegis", 128): 1.858,
    (4, "aegis", 2048): 3.86,
}
SPEED_UP_RANGES = {
    2: "aegis 1.850 to 1.860",
    4: "aegis 3.823 to 3.865, hydra 2.10 to 2.23, megatron about 2.0, cinnamon 1.08 to 1.48 and "
    "limb below 1",
}
MEMORY_GB = {
    (2, "cinnamon", 128): 25.32,
    (2, "hydra", 128): 29.50,
    (2, "aegis", 128): 17.14,
    (2, "aegis", 2048): 47.15,
    (4, "aegis", 128): 14.55,
    (4, "aegis", 2048): 30.82,
}
SECONDS_ON_FOUR = {128: 192.8, 512: 544.2, 2048: 5036.1}
SECONDS_ON_ONE = {128: 1617.17}
EFFICIENCY_ON_FOUR = 0.9662
MEMORY_SAVING_ON_FOUR = 0.691

# Section 3.1, in GB on one device.
BREAKDOWN_GB = {
    "keys": {128: 20.45},
    "weights": {128: 10.64},
    "activations": {128: 0.66689, 2048: 52.95},
}

PLACEMENT_SHARE = {128: 0.7627, 2048: 0.8826}  # section 5.2
PRODUCT_SECONDS = {1: 16.7, 2: 37.5, 4: 62.3}  # section 3.2.2
PRODUCT_COMMUNICATION = {2: 0.59}
PROJECTION_SECONDS = (354.31, 270.22)  # section 2.4: without and with pre-encoding
