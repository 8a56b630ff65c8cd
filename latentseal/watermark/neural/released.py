"""The channel for the TorchScript watermarker that LatentSeal's authors released."""

import warnings
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from numpy.typing import NDArray
from PIL import Image
from torch import Tensor

from latentseal.errors import LatentSealError
from latentseal.protocols import Payloads, Pixels
from latentseal.support.device import pick_device

ENCODER_FILE = "latentseal_enc.pth"
DECODER_FILE = "latentseal_dec.pth"
DIMENSION = 256
_SIDE = 256
_POWER = 0.25


def _load(path: Path, device: torch.device) -> torch.jit.ScriptModule:
    if not path.is_file():
        raise LatentSealError(
            f"{path} is missing. Name the folder that holds {ENCODER_FILE} and {DECODER_FILE}."
        )
    try:
        with warnings.catch_warnings(
            action="ignore", category=FutureWarning
        ):  # the release has no other form
            network = torch.jit.load(path, map_location=device)
    except RuntimeError as error:
        raise LatentSealError(f"{path} is not a TorchScript file.") from error
    # The graphs were traced on a GPU and name it in constants, which map_location leaves alone.
    for module in network.modules():
        for method in module._c._method_names():
            for constant in module._c._get_method(method).graph.findAllNodes("prim::Constant"):
                if isinstance(constant.output().type(), torch.DeviceObjType):
                    constant.s_("value", str(device))
    return network.eval()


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


class ReleasedChannel:
    """`weights` is the folder of the authors' files, or any file in it.

    Photos pass one at a time, as in the authors' package: a traced graph may hold its batch size.
    """

    def __init__(self, weights: str) -> None:
        folder = Path(weights).parent if Path(weights).is_file() else Path(weights)
        self._device = pick_device()
        self._encoder = _load(folder / ENCODER_FILE, self._device)
        self._decoder = _load(folder / DECODER_FILE, self._device)

    def _tensor(self, pixels: Pixels) -> Tensor:
        planes = torch.from_numpy(_letterbox(pixels).transpose(2, 0, 1).copy())
        return planes.to(self._device)[None] / 255 * 2 - 1

    @torch.no_grad()
    def embed(self, images: Sequence[Pixels], payloads: Payloads, psnr: float) -> list[NDArray]:
        """At the authors' default power, neither rounded nor clipped; the caller scales to `psnr`."""
        if payloads.shape[1] != DIMENSION:
            raise LatentSealError(
                f"The released watermarker carries {DIMENSION} values, not {payloads.shape[1]}."
            )
        marked = []
        for pixels, payload in zip(images, payloads, strict=True):
            cover = self._tensor(pixels)
            vector = torch.tensor(payload[None], dtype=torch.float32, device=self._device)
            change = (self._encoder(cover, vector) - cover)[0].permute(1, 2, 0)
            # The authors resize the change as an 8-bit picture around mid-grey.
            picture = ((change / 2 + 0.5) * 255).clamp(0, 255).byte().cpu().numpy()
            levels = _unletterbox(picture, *pixels.shape[:2]).astype(np.float32) - 127.5
            marked.append(pixels + _POWER * levels)
        return marked

    @torch.no_grad()
    def extract(self, images: Sequence[Pixels]) -> Payloads:
        soft = np.empty((len(images), DIMENSION), np.float32)
        for row, pixels in zip(soft, images, strict=True):
            row[:] = self._decoder(self._tensor(pixels))[0].cpu().numpy()
        return soft
