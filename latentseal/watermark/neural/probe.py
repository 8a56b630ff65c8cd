"""Try a network on two small images, so that a mistake shows before any long job, with its cause."""

import logging
import traceback
from pathlib import Path

import torch
from torch import Tensor
from torch.nn import functional as F

from latentseal.errors import LatentSealError
from latentseal.support.machine_faults import is_machine_fault
from latentseal.watermark.neural.harness import Harness, resize

logger = logging.getLogger(__name__)

_ENOUGH_VALUES = 24
"""So many signed values are all positive with a chance of 1 in 16 million."""


def probe_network(harness: Harness, device: torch.device, side: int, is_trained: bool) -> None:
    """Raises at the first mistake. The network must be in evaluation mode; `side` is that of the images."""
    generator = torch.Generator().manual_seed(0)
    covers = resize(0.1 + 0.4 * torch.rand(2, 3, 8, 8, generator=generator), (side, side)).to(device)
    payload = harness.conventions.payload
    noise = torch.randn(2, payload.size, generator=generator).to(device)
    try:
        changes = harness.draw(covers, noise.sign() if payload.kind == "bits" else F.normalize(noise))
        soft = harness.read(covers.clone().requires_grad_(not is_trained))
    except Exception as error:
        if isinstance(error, LatentSealError) or is_machine_fault(error):
            raise
        raise LatentSealError(
            f"The network fails on images of {tuple(covers.shape)} and payloads of {tuple(noise.shape)} on "
            f"{device}: {type(error).__name__}: {error} ({_place(error)})"
        ) from error
    for call, result in {"embed": changes, "extract": soft}.items():
        if not result.isfinite().all():
            raise LatentSealError(f"The network's {call} returns NaN or infinite values.")
    if harness.conventions.embed_returns == "image":
        _require_image(covers, covers + changes, is_trained)
    if harness.conventions.extract_returns == "values":
        _require_signed(soft)
    if not is_trained:
        _require_trainable(harness, soft)


def _place(error: Exception) -> str:
    """The last line of the traceback that is not torch's own."""
    frames = traceback.extract_tb(error.__traceback__)
    last = [frame for frame in frames if not frame.filename.startswith(torch.__path__[0])][-1]
    return f"{Path(last.filename).name}, line {last.lineno}"


def _require_image(covers: Tensor, marked: Tensor, is_trained: bool) -> None:
    if marked.mean() > 20 * covers.mean():
        raise LatentSealError("The network's embed returns images far above the scale of those it is given.")
    if F.mse_loss(marked, 2 * covers - 1) < F.mse_loss(marked, covers) / 10:
        raise LatentSealError(
            "The network's embed takes images from 0 to 1, and returns them from -1 to 1. Return them on the "
            "scale of its input. With `pixels: signed` on its card, that is -1 to 1."
        )
    if marked.mean().abs() < covers.mean() / 10:
        problem = (
            "The network's embed returns values near 0. If they are only the change, add the images to them, "
            "or say `embed_returns: change` on its card."
        )
        if is_trained:
            raise LatentSealError(problem)
        logger.warning(problem)  # It may yet learn to draw the whole image.


def _require_signed(soft: Tensor) -> None:
    if soft.shape[1] >= _ENOUGH_VALUES and 0 <= soft.min() < soft.max() <= 1:
        raise LatentSealError(
            "The network's extract returns values from 0 to 1, but a bit is the sign of its value. Return "
            "logits, or say `extract_returns: probabilities` on its card."
        )


def _require_trainable(harness: Harness, soft: Tensor) -> None:
    if not any(weight.requires_grad for weight in harness.network.parameters()):
        raise LatentSealError("The network has no parameters to train.")
    if not soft.requires_grad:
        raise LatentSealError("The network's extract passes no gradient, so it cannot be trained.")
    for prefix, layer in harness.network.named_modules():
        for name, value in vars(layer).items():
            if isinstance(value, Tensor) and value.ndim and not value.requires_grad:
                logger.warning(
                    "The network's tensor '%s' is neither saved with it nor moved to a GPU. Give it to "
                    "register_buffer.",
                    f"{prefix}.{name}".lstrip("."),
                )
