"""The two kinds of model folder: what our recipe writes, and the authors' release."""

from collections.abc import Mapping
from pathlib import Path

import torch
from torch import Tensor

from latentseal.autoencoder.transformer.architecture import Architecture
from latentseal.autoencoder.transformer.network import Network
from latentseal.autoencoder.transformer.tokens import TOKENIZER_FILE
from latentseal.errors import LatentSealError
from latentseal.support.files import sha256_file
from latentseal.support.yamlfile import check, read_yaml
from latentseal.training.weights import WEIGHTS_FILE, read_weights, require_weights, save_weights

RELEASE_FILE = "autoencoder.ckpt"
_ARCHITECTURE_FILE = "architecture.json"
_BACKBONE_FILE = "backbone.sha256"
_RELEASE_PREFIXES = {
    "encoder.": "modern_bert.base_model.model.",
    "decoder.stack.": "decoder.",
    "decoder.embedding.": "decoder_embedding.",
    "decoder.output.": "output_projection.",
}
# Two square layers that the authors' checkpoint holds and their network never calls.
_UNUSED_LAYERS = ("proj.0", "proj.2")


def load_network(weights: Path, backbone: str | Path | None) -> Network:
    """The network in either kind of folder. Any missing, unknown or misshapen tensor is refused."""
    if (weights / RELEASE_FILE).is_file():
        return _load_release(weights, _required(backbone, weights)).eval()
    has = {path.name for path in weights.glob("*")}
    if has >= {WEIGHTS_FILE, _ARCHITECTURE_FILE} and has & {_BACKBONE_FILE, TOKENIZER_FILE}:
        return _load_trained(weights, backbone).eval()
    raise LatentSealError(f"{weights} holds neither {RELEASE_FILE} nor a model made by AutoencoderRecipe.")


def save_trained(network: Network, backbone: str | Path | None, out: Path) -> None:
    """Save only what was trained: a backbone's own weights stay in its folder.

    A network without one is whole in `out`, and in half precision, so that it is small enough to ship.
    """
    state = _trained_state(network)
    if backbone:
        (out / _BACKBONE_FILE).write_text(_backbone_hashes(Path(backbone)))
    else:
        state = {name: weight.half() for name, weight in state.items()}
        network.tokens.save(out)
    save_weights(state, out / WEIGHTS_FILE)
    _write_architecture(network, out)


def save_release(network: Network, out: Path) -> None:
    torch.save({"state_dict": _release_state(network)}, out / RELEASE_FILE)
    _write_architecture(network, out)


def _required(backbone: str | Path | None, folder: Path) -> Path:
    if not backbone:
        raise LatentSealError(f"{folder} needs the `backbone` that it was trained on.")
    return Path(backbone)


def _load_trained(folder: Path, backbone: str | Path | None) -> Network:
    architecture = _read_architecture(folder)
    source = folder if architecture.from_scratch else _required(backbone, folder)
    network = Network(architecture, source)
    if not architecture.from_scratch and (folder / _BACKBONE_FILE).read_text() != _backbone_hashes(source):
        raise LatentSealError(f"{folder} was trained on another backbone than {backbone}.")
    _fill(_trained_state(network), folder / WEIGHTS_FILE)
    return network


def _load_release(folder: Path, backbone: Path) -> Network:
    is_miniature = (folder / _ARCHITECTURE_FILE).is_file()
    architecture = _read_architecture(folder) if is_miniature else Architecture(variant="released")
    network = Network(architecture, backbone, pretrained=False)
    _fill(_release_state(network), folder / RELEASE_FILE)
    return network


def _fill(targets: Mapping[str, Tensor], path: Path) -> None:
    content = read_weights(path)
    state = content.get("state_dict", content)
    require_weights(path, state, targets)
    for name, target in targets.items():
        target.copy_(state[name])


def _trained_state(network: Network) -> dict[str, Tensor]:
    return {name: weight.detach() for name, weight in network.named_parameters() if weight.requires_grad}


def _release_state(network: Network) -> dict[str, Tensor]:
    """The network's own tensors, under the authors' names."""
    state = {_release_name(name): tensor for name, tensor in network.state_dict().items()}
    width = network.decoder.width
    for layer in _UNUSED_LAYERS:
        state |= {f"{layer}.weight": torch.zeros(width, width), f"{layer}.bias": torch.zeros(width)}
    return state


def _release_name(name: str) -> str:
    for ours, theirs in _RELEASE_PREFIXES.items():
        if name.startswith(ours):
            return theirs + name.removeprefix(ours)
    return name


def _backbone_hashes(backbone: Path) -> str:
    return "".join(f"{sha256_file(backbone / name)}  {name}\n" for name in (WEIGHTS_FILE, TOKENIZER_FILE))


def _read_architecture(folder: Path) -> Architecture:
    return check(Architecture, read_yaml(folder / _ARCHITECTURE_FILE), folder / _ARCHITECTURE_FILE)


def _write_architecture(network: Network, out: Path) -> None:
    (out / _ARCHITECTURE_FILE).write_text(network.architecture.model_dump_json(indent=2))
