"""Adobe's TrustMark as a channel of 100 raw bits, without its own error correction."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np
import torch
from PIL import Image
from trustmark import TrustMark

from latentseal.errors import LatentSealError
from latentseal.protocols import Payloads, Pixels
from latentseal.support.device import pick_device
from latentseal.watermark.strength import OwnStrength, measure_psnr

BITS = 100


class _FromFiles(TrustMark):
    """The library, reading the files that we name. Left alone, it downloads into its own package folder."""

    def __init__(self, config: str, weights: dict[str, str], variant: str) -> None:
        self._config, self._weights = config, weights
        device = str(pick_device())
        super().__init__(
            use_ECC=False,
            verbose=False,
            secret_len=BITS,
            device=device,
            model_type=variant,
            loadRemover=False,
        )

    def check_and_download(self, filename: str) -> None:
        """The files are there already."""

    def load_model(
        self, config_path: str, weight_path: str, device: str, secret_len: int, part: str
    ) -> object:
        path = self._weights[part]
        model = super().load_model(self._config, path, device, secret_len, part)
        # The library would leave a missing weight random and say nothing.
        stored = torch.load(path, map_location="cpu", weights_only=True)
        for name, _ in getattr(model, part).named_parameters(prefix=part):
            if name not in stored.get("state_dict", stored):
                raise LatentSealError(f"{path} lacks {name}.")
        return model


class TrustMarkChannel:
    def __init__(self, config: str, encoder: str, decoder: str, variant: str = "Q") -> None:
        if variant not in ("B", "C", "P", "Q"):
            raise LatentSealError(f"TrustMark's variants are B, C, P and Q, not '{variant}'.")
        for path in (config, encoder, decoder):
            if not Path(path).is_file():
                raise LatentSealError(f"TrustMark's file {path} does not exist.")
        self._library = _FromFiles(config, {"encoder": encoder, "decoder": decoder}, variant)

    def _mark(self, pixels: Pixels, payload: Payloads, strength: float) -> Pixels:
        bits = "".join("1" if value > 0 else "0" for value in payload)
        return np.array(
            self._library.encode(Image.fromarray(pixels), bits, MODE="binary", WM_STRENGTH=strength)
        )

    def embed(self, images: Sequence[Pixels], payloads: Payloads, psnr: float) -> list[Pixels]:
        if payloads.shape[1] != BITS:
            raise LatentSealError(f"TrustMark carries {BITS} bits, not {payloads.shape[1]}.")
        marked = []
        for pixels, payload in zip(images, payloads, strict=True):
            image = self._mark(pixels, payload, 1.0)
            if not isinstance(psnr, OwnStrength):
                # The library returns 8 bits. A second pass near the target spares rescaling its rounding.
                excess = measure_psnr(pixels, image) - psnr
                image = self._mark(pixels, payload, 10 ** (min(excess, 20) / 20))
            marked.append(image)
        return marked

    @torch.no_grad()
    def extract(self, images: Sequence[Pixels]) -> Payloads:
        """The decoder's logits; the library's `decode` gives only their signs."""
        library, side = self._library, self._library.model_resolution_dec
        soft = np.empty((len(images), BITS), np.float32)
        for row, pixels in zip(soft, images, strict=True):
            region = library.get_the_image_for_processing(Image.fromarray(pixels))
            square = torch.from_numpy(np.array(region.resize((side, side), Image.Resampling.BILINEAR)))
            planes = square.to(library.device).permute(2, 0, 1)[None] / 127.5 - 1
            row[:] = library.decoder.decoder(planes)[0].cpu().numpy()
        return soft
