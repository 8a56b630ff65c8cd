"""RivaGAN as a channel: each pixel attends to some of the 32 bits, and carries those."""

import re
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path

import numpy as np
import onnx
from google.protobuf.message import DecodeError
from numpy.typing import NDArray

from baselines.rivagan.convolution import REACH, Convolution
from latentseal.errors import LatentSealError
from latentseal.protocols import Payloads, Pixels
from latentseal.support.strips import strips

BITS = 32
THRESHOLD = 0.52
_LARGEST_CHANGE = 0.016 * 127.5


class _Layer:
    """A convolution; then, if the weights have a batch norm for it, tanh and that norm."""

    def __init__(self, tensors: dict[str, NDArray], stack: str, index: int) -> None:
        kernel, self._norm = tensors[f"{stack}.{index}.weight"][:, :, 0], None
        self._convolution = Convolution(kernel, tensors[f"{stack}.{index}.bias"])
        self.outputs = len(kernel)
        if f"{(norm := f'{stack}.{index + 2}')}.running_var" in tensors:
            scale = tensors[f"{norm}.weight"] / np.sqrt(tensors[f"{norm}.running_var"] + 1e-5)
            self._norm = scale, tensors[f"{norm}.bias"] - scale * tensors[f"{norm}.running_mean"]

    def bands(self, image: NDArray) -> Iterator[tuple[slice, NDArray]]:
        norm = [np.tile(part, (image.shape[1], 1)) for part in self._norm or ()]
        for rows, band in self._convolution.bands(image):
            if norm:
                np.tanh(band, out=band)
                band *= norm[0]
                band += norm[1]
            yield rows, band


class _Stack:
    """Two layers."""

    def __init__(self, path: Path, name: str) -> None:
        try:
            graph = onnx.load(path, load_external_data=False).graph
            tensors = {tensor.name: onnx.numpy_helper.to_array(tensor) for tensor in graph.initializer}
            self._first, self._second = _Layer(tensors, name, 0), _Layer(tensors, name, 3)
        except (OSError, DecodeError, LookupError, TypeError, ValueError) as error:
            raise LatentSealError(f"{path} does not hold RivaGAN's weights.") from error
        self.parameters = sum(
            each.size for key, each in tensors.items() if re.fullmatch(rf"{name}\.\d\.(weight|bias)", key)
        )

    def __call__(self, image: NDArray) -> Iterator[tuple[slice, NDArray]]:
        hidden = np.empty((*image.shape[:2], self._first.outputs), np.float32)
        for rows, band in self._first.bands(image):
            hidden[rows] = band
        return self._second.bands(hidden)


def _frame(pixels: Pixels) -> NDArray:
    """BGR, from -1 to 1."""
    return pixels[..., ::-1].astype(np.float32) / 127.5 - 1


def _softmax(logits: NDArray) -> NDArray:
    # They come from a tanh and a norm, so they are small and cannot overflow.
    np.exp(logits, out=logits)
    logits /= (logits @ np.ones(BITS, np.float32))[..., None]
    return logits


class RivaGanChannel:
    """`weights` is the folder of the package's two ONNX files."""

    def __init__(self, weights: str) -> None:
        self._folder = Path(weights)

    @cached_property
    def _encoder(self) -> list[_Stack]:
        return [_Stack(self._folder / "rivagan_encoder.onnx", name) for name in ("_attention", "_conv")]

    @cached_property
    def _decoder(self) -> list[_Stack]:
        return [_Stack(self._folder / "rivagan_decoder.onnx", name) for name in ("_attention", "_conv")]

    def count_parameters(self) -> int:
        """Those of the encoder and of the decoder, each of which has the attention layers."""
        return sum(stack.parameters for stack in [*self._encoder, *self._decoder])

    def embed(self, images: Sequence[Pixels], payloads: Payloads, psnr: float) -> list[NDArray]:
        """At the published strength, neither rounded nor clipped; the caller scales to `psnr`."""
        if payloads.shape[1] != BITS or (np.abs(payloads) != 1).any():
            raise LatentSealError(f"RivaGAN needs `payload: {{kind: bits, size: {BITS}}}` on its card.")
        return [self._mark(pixels, bits) for pixels, bits in zip(images, payloads, strict=True)]

    def extract(self, images: Sequence[Pixels]) -> Payloads:
        """The decoder's outputs, less the threshold at which the package reads a 1."""
        return np.array([self._read(pixels) - THRESHOLD for pixels in images], np.float32).reshape(-1, BITS)

    def _mark(self, cover: Pixels, bits: NDArray) -> NDArray:
        attend, draw = self._encoder
        marked = cover.astype(np.float32)
        for outer, inner in strips(len(cover), cover.shape[1], 4 * REACH):
            frame = _frame(cover[outer])
            message = np.concatenate([_softmax(band) @ bits.astype(np.float32) for _, band in attend(frame)])
            change = np.concatenate([band for _, band in draw(np.dstack([frame, message]))])
            marked[outer][inner] += _LARGEST_CHANGE * np.tanh(change[inner, :, ::-1])
        return marked

    def _read(self, image: Pixels) -> NDArray:
        attend, vote = self._decoder
        total = np.zeros(BITS)
        for outer, inner in strips(len(image), image.shape[1], 2 * REACH):
            frame = _frame(image[outer])
            by_row = [
                np.einsum("ywc,ywc->yc", _softmax(logits), votes)
                for (_, logits), (_, votes) in zip(attend(frame), vote(frame), strict=True)
            ]
            total += np.concatenate(by_row)[inner].sum(axis=0, dtype=np.float64)
        return total / (len(image) * image.shape[1])
