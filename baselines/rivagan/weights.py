"""Read the float32 tensors of an ONNX file, which is a protocol buffer, without running its graph.

The `onnx` package could do this, but every install would then need it, with protobuf and ml_dtypes, to read
the weights of one baseline.
"""

from collections import defaultdict
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

# Field numbers in onnx.proto.
_GRAPH, _INITIALIZER = 7, 5
_DIMS, _TYPE, _NAME, _RAW_DATA = 1, 2, 8, 9
_FLOAT32 = 1


def _varint(data: bytes, at: int) -> tuple[int, int]:
    value = shift = 0
    while True:
        value |= (data[at] & 127) << shift
        at, shift = at + 1, shift + 7
        if data[at - 1] < 128:
            return value, at


def _fields(message: bytes) -> dict[int, list]:
    """The messages that we open hold only integers and byte strings."""
    fields, at = defaultdict(list), 0
    while at < len(message):
        tag, at = _varint(message, at)
        value, at = _varint(message, at)
        has_length = tag & 7 == 2
        fields[tag >> 3].append(message[at : at + value] if has_length else value)
        at += value if has_length else 0
    return fields


def read_tensors(path: Path) -> dict[str, NDArray]:
    graph = _fields(_fields(path.read_bytes())[_GRAPH][0])
    return {
        tensor[_NAME][0].decode(): np.frombuffer(tensor[_RAW_DATA][0], "<f4").reshape(tensor[_DIMS])
        for tensor in map(_fields, graph[_INITIALIZER])
        if tensor[_TYPE] == [_FLOAT32]
    }
