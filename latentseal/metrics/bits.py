"""How much of a payload came back. A value above 0 is a 1, and one that is not finite counts as 0."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from latentseal.errors import LatentSealError


class BitAccuracy:
    def __call__(self, sent: ArrayLike, soft: ArrayLike) -> NDArray:
        return ((np.asarray(sent) > 0) == (finite(soft) > 0)).mean(axis=-1)


class Cosine:
    def __call__(self, sent: ArrayLike, soft: ArrayLike) -> NDArray:
        return (unit(np.asarray(sent, np.float64)) * unit(finite(soft))).sum(axis=-1)


def payload_scores(sent: ArrayLike, soft: ArrayLike, kind: str) -> dict[str, NDArray]:
    """`bit_accuracy` (0 to 1) and `cosine`, along the last axis. Bits may be sent as 0 and 1, or -1 and 1."""
    payload, read = np.asarray(sent, np.float64), finite(soft)
    if payload.shape[-1:] != read.shape[-1:]:
        raise LatentSealError(f"A payload of shape {payload.shape} was read as one of shape {read.shape}.")
    if is_bits(kind):
        payload = np.where(payload > 0, 1.0, -1.0)
    return {"bit_accuracy": BitAccuracy()(payload, read), "cosine": Cosine()(payload, read)}


def is_bits(kind: str) -> bool:
    if kind not in ("bits", "vector"):
        raise LatentSealError(f"A payload's kind is 'bits' or 'vector', not '{kind}'.")
    return kind == "bits"


def finite(soft: ArrayLike) -> NDArray:
    return np.nan_to_num(np.asarray(soft, np.float64), posinf=0.0, neginf=0.0)


def unit(vectors: NDArray) -> NDArray:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=-1, keepdims=True), 1e-300)
