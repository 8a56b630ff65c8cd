"""A network as a channel: photos of any size go in and out, in batches."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import torch
from numpy.typing import NDArray
from torch import Tensor, nn

from latentseal.errors import LatentSealError
from latentseal.protocols import Payloads, PayloadSpec, Pixels
from latentseal.support.device import pick_device
from latentseal.support.yamlfile import check
from latentseal.watermark.neural.conventions import Conventions, NetworkSettings
from latentseal.watermark.neural.harness import Harness
from latentseal.watermark.neural.loading import load_network
from latentseal.watermark.neural.probe import probe_network

_PROBED_SIDE = 256


@contextmanager
def evaluating(network: nn.Module) -> Iterator[None]:
    """Evaluation mode for a while, since the network may be one that its owner goes on training."""
    modes = {layer: layer.training for layer in network.modules()}
    network.eval()
    try:
        with torch.no_grad():
            yield
    finally:
        for layer, mode in modes.items():
            layer.training = mode


class HarnessChannel:
    """What the channels of all networks share."""

    def __init__(
        self, network: nn.Module, conventions: Conventions, batch_size: int, device: torch.device
    ) -> None:
        if batch_size < 1:
            raise LatentSealError(f"batch_size must be at least 1, not {batch_size}.")
        # Photos of different sizes cannot share a batch.
        self.batch_size = batch_size if conventions.resolution else 1
        self._device = device
        self._harness = Harness(network.to(device), conventions)

    def _probe(self) -> None:
        with evaluating(self._harness.network):
            side = self._harness.conventions.resolution or _PROBED_SIDE
            probe_network(self._harness, self._device, side, is_trained=True)

    def _square(self, pixels: Pixels) -> Tensor:
        """The photo as the network sees it."""
        return self._harness.to_square(_as_tensor(pixels, self._device))

    def _marked(self, pixels: Pixels, change: Tensor) -> NDArray:
        """The photo with the change that the network drew on its square."""
        harness = self._harness
        image = harness.add(_as_tensor(pixels, self._device), change[None], harness.conventions.strength)
        return image[0].mul_(255).permute(1, 2, 0).cpu().numpy()

    def _batches(self, images: Sequence[Pixels]) -> Iterator[tuple[slice, Tensor]]:
        for start in range(0, len(images), self.batch_size):
            rows = slice(start, start + self.batch_size)
            yield rows, torch.cat([self._square(pixels) for pixels in images[rows]])

    def embed(self, images: Sequence[Pixels], payloads: Payloads, psnr: float) -> list[NDArray]:
        """Neither rounded nor clipped, so scaling to `psnr` is the same as choosing the strength."""
        payload = self._harness.conventions.payload
        if payloads.shape[1] != payload.size or (payload.kind == "bits" and (np.abs(payloads) != 1).any()):
            raise LatentSealError(
                f"This network needs `payload: {{kind: {payload.kind}, size: {payload.size}}}` on its card."
            )
        sent = torch.tensor(payloads, dtype=torch.float32, device=self._device)
        marked: list[NDArray] = []
        with evaluating(self._harness.network):
            for rows, squares in self._batches(images):
                marked += map(self._marked, images[rows], self._harness.draw(squares, sent[rows]))
        return marked

    def extract(self, images: Sequence[Pixels]) -> Payloads:
        soft = np.empty((len(images), self._harness.conventions.payload.size), np.float32)
        with evaluating(self._harness.network):
            for rows, squares in self._batches(images):
                soft[rows] = self._harness.read(squares).cpu().numpy()
        return soft


def _as_tensor(pixels: Pixels, device: torch.device) -> Tensor:
    planes = torch.from_numpy(pixels.transpose(2, 0, 1).copy())
    return planes.to(device)[None].float().div_(255)


class NetworkChannel(HarnessChannel):
    """The channel of a card with `network`, whose keys are its arguments."""

    def __init__(self, weights: str | None = None, batch_size: int = 16, **network: Any) -> None:
        if network.pop("train", None) is not None:
            raise LatentSealError("This network has yet to be trained. Name the card that a run writes.")
        settings = check(NetworkSettings, network, "network")
        # Each job builds the module anew, and whatever `weights` leaves to chance must be the same in all.
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(0)
            module = load_network(settings, weights)
        super().__init__(module, settings, batch_size, pick_device())
        self._probe()


def _count_values(network: Any, side: int, device: torch.device) -> int:
    try:
        with evaluating(network):
            soft = network.extract(torch.full((1, 3, side, side), 0.5, device=device))
    except RuntimeError as error:
        raise LatentSealError(
            f"The network's extract fails on an image of {side}x{side}: {error}. If it works at one size, "
            "give it the attribute `resolution`."
        ) from error
    # The probe will say what is wrong with anything but a row of values.
    return soft.shape[-1] if isinstance(soft, Tensor) and soft.ndim else 1


class ModuleChannel(HarnessChannel):
    """A module that is given to `evaluate`. It stays on its device, and its attributes are its card."""

    def __init__(self, network: nn.Module) -> None:
        weights = [*network.parameters(), *network.buffers()]
        device = weights[0].device if weights else pick_device()
        # No other convention is read, since a module may well have its own use for `bits` or `strength`.
        resolution, payload = (getattr(network, key, None) for key in ("resolution", "payload"))
        if payload is None:
            payload = PayloadSpec("bits", _count_values(network, resolution or _PROBED_SIDE, device))
        conventions = check(Conventions, {"payload": payload, "resolution": resolution}, "The module")
        self.payload = conventions.payload
        super().__init__(network, conventions, 16, device)
        self._probe()


class NeuralChannel(HarnessChannel):
    """Any network of the VideoSeal family: the paper's, VideoSeal 1.0, PixelSeal or ChunkySeal.

    `weights` is a checkpoint in VideoSeal's layout, or a model folder that holds one.
    """

    def __init__(self, weights: str, batch_size: int = 16, stem_stride: int = 4) -> None:
        # Imported here, since only this family needs timm.
        from latentseal.watermark.neural.checkpoint import load_watermarker

        network = load_watermarker(weights, stem_stride=stem_stride)
        super().__init__(network, network.conventions, batch_size, pick_device())
