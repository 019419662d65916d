"""Reads and writes safetensors files of F32, F16 and BF16 tensors, with numpy alone."""

import json
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

Array = NDArray[np.float64]
IEEE_TYPES = {"F32": "<f4", "F16": "<f2"}


def decode(data: bytes, dtype: str) -> Array:
    if dtype == "BF16":
        return (np.frombuffer(data, "<u2").astype("<u4") << 16).view("<f4").astype(np.float64)
    return np.frombuffer(data, IEEE_TYPES[dtype]).astype(np.float64)


def encode(tensor: Array, dtype: str) -> bytes:
    if dtype == "BF16":
        return (tensor.astype("<f4").view("<u4") >> 16).astype("<u2").tobytes()
    return tensor.astype(IEEE_TYPES[dtype]).tobytes()


def read_tensors(path: Path) -> dict[str, Array]:
    """Leaves out tensors of other types, such as the position ids of older checkpoints."""
    content = path.read_bytes()
    start = 8 + int.from_bytes(content[:8], "little")
    tensors = {}
    for name, entry in json.loads(content[8:start]).items():
        if entry.get("dtype") in (*IEEE_TYPES, "BF16"):
            first, last = (start + offset for offset in entry["data_offsets"])
            tensors[name] = decode(content[first:last], entry["dtype"]).reshape(entry["shape"])
    return tensors


def write_tensors(path: Path, tensors: dict[str, Array], dtype: str) -> None:
    """Starts the data at an odd offset, which the format allows and careless readers trip over."""
    entries, data = {}, bytearray()
    for name, tensor in tensors.items():
        encoded = encode(tensor, dtype)
        offsets = [len(data), len(data) + len(encoded)]
        entries[name] = {"dtype": dtype, "shape": tensor.shape, "data_offsets": offsets}
        data += encoded
    header = json.dumps(entries).encode()
    header += b" " * (1 - len(header) % 2)
    path.write_bytes(len(header).to_bytes(8, "little") + header + data)
