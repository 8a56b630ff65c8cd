"""The channel for the TorchScript watermarker that LatentSeal's authors released."""

from pathlib import Path

import numpy as np
from numpy.typing import NDArray
from PIL import Image
from torch import Tensor

from latentseal.protocols import PayloadSpec, Pixels
from latentseal.support.device import pick_device
from latentseal.watermark.neural.channel import HarnessChannel
from latentseal.watermark.neural.conventions import Conventions
from latentseal.watermark.neural.loading import TorchScriptPair

ENCODER_FILE = "latentseal_enc.pth"
DECODER_FILE = "latentseal_dec.pth"
DIMENSION = 256
_SIDE = 256
_POWER = 0.25


def _letterbox(pixels: Pixels) -> Pixels:
    """The photo fitted into the networks' square, with its mirror image in the margins."""
    aspect = pixels.shape[1] / pixels.shape[0]
    width, height = max(1, int(_SIDE * min(aspect, 1))), max(1, int(_SIDE / max(aspect, 1)))
    fitted = np.asarray(Image.fromarray(pixels).resize((width, height), Image.Resampling.LANCZOS))
    margins = [(spare // 2, spare - spare // 2) for spare in (_SIDE - height, _SIDE - width, 0)]
    return np.pad(fitted, margins, mode="reflect")


def _unletterbox(square: Pixels, height: int, width: int) -> Pixels:
    """The part of `square` that lies over the photo, at the photo's size."""
    longest = max(height, width)
    left, top = (longest - width) // 2, (longest - height) // 2
    scale = _SIDE / longest
    box = (left * scale, top * scale, (left + width) * scale, (top + height) * scale)
    return np.asarray(Image.fromarray(square).resize((width, height), Image.Resampling.LANCZOS, box))


class ReleasedChannel(HarnessChannel):
    """`weights` is the folder of the authors' files, or any file in it."""

    def __init__(self, weights: str) -> None:
        folder = Path(weights).parent if Path(weights).is_file() else Path(weights)
        network = TorchScriptPair(folder / ENCODER_FILE, folder / DECODER_FILE)
        conventions = Conventions(payload=PayloadSpec("vector", DIMENSION), resolution=_SIDE, pixels="signed")
        # Photos pass one at a time, as in the authors' package: a traced graph may hold its batch size.
        super().__init__(network, conventions, 1, pick_device())

    def _square(self, pixels: Pixels) -> Tensor:
        return super()._square(_letterbox(pixels))

    def _marked(self, pixels: Pixels, change: Tensor) -> NDArray:
        # The authors resize the change as an 8-bit picture around mid-grey.
        picture = ((change.permute(1, 2, 0) + 0.5) * 255).clamp(0, 255).byte().cpu().numpy()
        levels = _unletterbox(picture, *pixels.shape[:2]).astype(np.float32) - 127.5
        return pixels + _POWER * levels
