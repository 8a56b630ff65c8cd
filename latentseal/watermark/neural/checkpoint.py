"""Read and write watermark networks in VideoSeal's checkpoint layout."""

import json
import re
from pathlib import Path
from typing import Any

import torch
from safetensors import safe_open
from safetensors.torch import save_file
from torch import Tensor

from latentseal.errors import LatentSealError
from latentseal.support.files import atomic_path
from latentseal.training.weights import read_weights, require_weights
from latentseal.watermark.neural.networks import Watermarker
from latentseal.watermark.neural.shape import NetworkShape

SAFETENSORS_FILE = "watermarker.safetensors"
PICKLE_FILE = "checkpoint.pth"

_NETWORKS = ("embedder.unet.", "detector.")  # A file may hold other things too.
_TABLE = "embedder.unet.msg_processor.msg_embeddings.weight"
_OFFSET = "embedder.unet.msg_processor.offset"
# The sizes that no tensor's shape reveals are stored beside the weights, under this name.
_GEOMETRY = "geometry"

# From our names to VideoSeal's, applied in order.
_RENAMES = [
    (r"^embedder\.", "embedder.unet."),
    (r"\.message\.table", ".msg_processor.msg_embeddings.weight"),
    (r"\.message\.", ".msg_processor."),
    (r"\.first\.", ".inc."),
    (r"\.last\.", ".outc."),
    (r"(downs\.\d+)\.0\.", r"\1.down."),
    (r"(downs\.\d+)\.1\.", r"\1.conv."),
    (r"\.bottleneck\.", ".bottleneck.model."),
    (r"\.refine\.", ".conv."),
    (r"\.body\.", ".double_conv."),
    (r"\.shortcut\.", ".res_conv."),
    (r"\.mix\.filter\.", ".mix.upsample_block.2."),
    (r"\.mix\.norm\.", ".mix.upsample_block.3."),
    (r"^extractor\.mix\.", "detector.pixel_decoder.output_upscaling.0."),
    (r"\.mix\.", ".up."),
    (r"^extractor\.readout\.", "detector.pixel_decoder.linear."),
    (r"^extractor\.backbone\.", "detector.convnext."),
    (r"\.stem\.", ".downsample_layers.0."),
    (r"\.stages\.(\d)\.downsample\.", r".downsample_layers.\1."),
    (r"\.blocks\.", "."),
    (r"\.conv_dw\.", ".dwconv."),
    (r"\.mlp\.fc", ".pwconv"),
    (r"\.mlp\.grn\.weight", ".grn.gamma"),
    (r"\.mlp\.grn\.bias", ".grn.beta"),
]


def _stored_name(name: str) -> str:
    for pattern, replacement in _RENAMES:
        name = re.sub(pattern, replacement, name)
    return name


def _stored_state(network: Watermarker) -> dict[str, Tensor]:
    return {
        _stored_name(name): tensor.view(1, 1, 1, -1) if ".grn." in name else tensor
        for name, tensor in network.state_dict().items()
    }


def save_watermarker(network: Watermarker, path: Path) -> None:
    """Write safetensors if `path` ends so, else a pickle like VideoSeal's own."""
    state = {name: tensor.cpu().contiguous() for name, tensor in _stored_state(network).items()}
    geometry = network.shape.model_dump(include={"resolution", "stem_stride"})
    with atomic_path(path) as scratch:
        if path.suffix == ".safetensors":
            save_file(state, scratch, metadata={_GEOMETRY: json.dumps(geometry)})
        else:
            state[_TABLE.replace(".unet", "")] = state[_TABLE]  # VideoSeal holds the table under two names
            with scratch.open("wb") as file:  # given a name, torch would write it into the archive
                torch.save({"model": state, _GEOMETRY: geometry}, file)


def _find_file(weights: Path) -> Path:
    for path in (weights, weights / SAFETENSORS_FILE, weights / PICKLE_FILE):
        if path.is_file():
            return path
    raise LatentSealError(
        f"{weights} is not a checkpoint, nor a folder with {SAFETENSORS_FILE} or {PICKLE_FILE}."
    )


def _read(path: Path) -> tuple[dict[str, Tensor], dict[str, int]]:
    content = read_weights(path)
    if path.suffix == ".safetensors":
        with safe_open(path, "pt") as file:
            return content, json.loads((file.metadata() or {}).get(_GEOMETRY, "{}"))
    if not isinstance(content, dict) or not isinstance(content.get("model"), dict):
        raise LatentSealError(f"{path} has no 'model' entry, so it is not in VideoSeal's layout.")
    return content["model"], content.get(_GEOMETRY, {})


def _read_sizes(state: dict[str, Tensor]) -> dict[str, Any]:
    def count(prefix: str) -> int:
        numbers = [name.removeprefix(prefix).partition(".")[0] for name in state if name.startswith(prefix)]
        return 1 + max(map(int, numbers), default=0)

    def outputs(layer: str) -> int:
        return len(state[f"{layer}.weight"])

    size = outputs("detector.pixel_decoder.linear") - 1
    downs = [f"downs.{level}.down" for level in range(count("embedder.unet.downs."))]
    return {
        "payload_kind": "vector" if len(state[_TABLE]) == size else "bits",
        "payload_size": size,
        "message_width": state[_TABLE].shape[1],
        "planes": outputs("embedder.unet.outc"),
        "unet_widths": [outputs(f"embedder.unet.{layer}") for layer in ["inc.res_conv", *downs]],
        "bottleneck_blocks": count("embedder.unet.bottleneck.model."),
        "extractor_widths": [outputs(f"detector.convnext.stages.{stage}.0.dwconv") for stage in range(4)],
        "extractor_depths": [count(f"detector.convnext.stages.{stage}.") for stage in range(4)],
    }


def load_watermarker(weights: str | Path, **geometry: int) -> Watermarker:
    """The networks in a file or model folder, on the CPU, in evaluation mode. Every weight must be there.

    Sizes come from the tensors. `geometry` gives `stem_stride` or `resolution` for a file that omits them.
    """
    path = _find_file(Path(weights))
    state, stored_geometry = _read(path)
    try:
        shape = NetworkShape.model_validate(_read_sizes(state) | geometry | stored_geometry)
    except KeyError as error:
        raise LatentSealError(f"{path} lacks {error.args[0]}.") from error
    if shape.payload_kind == "vector":  # VideoSeal's own vector networks have no offset
        state.setdefault(_OFFSET, torch.zeros(shape.message_width))
    with torch.device("meta"):
        network = Watermarker(shape)
    state = {name: tensor for name, tensor in state.items() if name.startswith(_NETWORKS)}
    require_weights(path, state, _stored_state(network))
    ours = {
        name: state[_stored_name(name)].reshape(blank.shape).to(blank.dtype, copy=True)
        for name, blank in network.state_dict().items()
    }
    network.load_state_dict(ours, assign=True)
    return network.eval()
