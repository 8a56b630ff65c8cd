"""How much GPU memory a whole method needs at a batch of one."""

import math

import numpy as np
import torch

from latentseal.bench.evaluation.adapters import load_cover
from latentseal.bench.studies.context import MethodContext
from latentseal.cards.building import build_method
from latentseal.cards.schema import MethodCard

_PHOTOS = 8


def has_gpu(card: MethodCard) -> bool:
    """Whether the card's job was given a GPU."""
    return any(part.gpu for part in card.parts().values()) and torch.cuda.is_available()


def peak_gpu_memory(context: MethodContext) -> float:
    """In GB, from loading the weights to reading the text back. NaN for a job without a GPU."""
    if not has_gpu(context.card):
        return math.nan
    torch.cuda.empty_cache()
    torch.cuda.reset_peak_memory_stats()
    method, protocol = build_method(context.card), context.protocol
    for pair in context.first_pairs(_PHOTOS).to_dict("records"):
        cover = load_cover(pair["path"], protocol.cover_size, pair.get("sha256")).copy()
        (marked,) = method.embed([cover], [pair["message"]], context.key, protocol.psnr)
        method.extract([np.clip(np.rint(marked), 0, 255).astype(np.uint8)], context.key)
    return torch.cuda.max_memory_reserved() / 2**30
