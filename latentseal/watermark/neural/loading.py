"""Build a card's network, with its weights."""

import pkgutil
import warnings
from pathlib import Path
from typing import Any

import torch
from torch import Tensor, nn

from latentseal.errors import LatentSealError
from latentseal.support.device import pick_device
from latentseal.training.weights import WEIGHTS_FILE, read_weights, require_weights
from latentseal.watermark.neural.conventions import NetworkSettings


def _load_torchscript(path: Path) -> torch.jit.ScriptModule:
    if not path.is_file():
        raise LatentSealError(f"{path} is missing.")
    device = pick_device()
    try:
        # TorchScript is deprecated, but the published networks have no other form.
        with warnings.catch_warnings(action="ignore", category=FutureWarning):
            network = torch.jit.load(path, map_location=device)
    except RuntimeError as error:
        raise LatentSealError(f"{path} is not a TorchScript file.") from error
    # A graph that was traced on a GPU names it in constants, which map_location leaves alone.
    for module in network.modules():
        for method in module._c._method_names():
            for constant in module._c._get_method(method).graph.findAllNodes("prim::Constant"):
                if isinstance(constant.output().type(), torch.DeviceObjType):
                    constant.s_("value", str(device))
    return network


class TorchScriptPair(nn.Module):
    def __init__(self, encoder: Path, decoder: Path) -> None:
        super().__init__()
        self.embed = _load_torchscript(encoder)
        self.extract = _load_torchscript(decoder)


def _new_module(target: str, args: dict[str, Any]) -> nn.Module:
    try:
        network = pkgutil.resolve_name(target)(**args)
    except (ImportError, AttributeError, SyntaxError, TypeError) as error:
        raise LatentSealError(f"Cannot build {target}: {error}") from error
    if not (isinstance(network, nn.Module) and hasattr(network, "embed") and hasattr(network, "extract")):
        raise LatentSealError(f"{target} must be a torch.nn.Module with the methods `embed` and `extract`.")
    return network


def load_network(settings: NetworkSettings, weights: str | None) -> nn.Module:
    """`weights` is a file that holds the module's state dict, or the folder of a trained model."""
    if settings.torchscript:
        if weights:
            raise LatentSealError("`weights` needs `class`, since a TorchScript file holds its own.")
        return TorchScriptPair(settings.torchscript.encoder, settings.torchscript.decoder)
    network = _new_module(str(settings.target), settings.args)
    if weights:
        path = Path(weights, WEIGHTS_FILE) if Path(weights).is_dir() else Path(weights)
        state = read_weights(path)
        if not (isinstance(state, dict) and all(isinstance(each, Tensor) for each in state.values())):
            raise LatentSealError(f"{path} must hold the module's state_dict() and nothing else.")
        require_weights(path, state, network.state_dict())
        network.load_state_dict(state)
    return network
