"""The cross-entropy over a large vocabulary, which is most of a training step on a CPU."""

from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

_VALUES_IN_CACHE = 2**19


def summed_cross_entropy(output: nn.Linear, states: Tensor, targets: Tensor, pad: int) -> Tensor:
    """Sum the cross-entropy of the logits `output(states)` over the targets that are not `pad`."""
    # To leave out the padding, the host would wait for a GPU, and a compiled graph would change its shapes.
    if states.is_cpu and not torch.compiler.is_compiling():
        present = targets != pad
        return _InPlaceCrossEntropy.apply(output(states[present]), targets[present])
    return functional.cross_entropy(output(states), targets, ignore_index=pad, reduction="sum")


class _InPlaceCrossEntropy(torch.autograd.Function):
    """Turns the logits into their gradient, a few rows at a time.

    torch's own makes several float32 copies of them all, and its chunked form is slower still on a CPU.
    """

    @staticmethod
    def forward(context: Any, logits: Tensor, targets: Tensor) -> Tensor:
        context.gradient, loss = logits.detach(), torch.zeros(())
        rows = max(1, _VALUES_IN_CACHE // logits.shape[1])
        for block, wanted in zip(context.gradient.split(rows), targets[:, None].split(rows), strict=True):
            scores = block.log_softmax(1, dtype=torch.float32)
            loss -= scores.gather(1, wanted).sum()
            block.copy_(scores.exp_().scatter_(1, wanted, -1, reduce="add"))
        return loss

    @staticmethod
    def backward(context: Any, scale: Tensor) -> tuple[Tensor, None]:
        return context.gradient.mul_(scale), None
