"""HiDream-E1.1. diffusers has its networks but not its editing pipeline, which comes as a separate file."""

import hashlib
import pkgutil
import runpy
from collections.abc import Sequence
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import torch
from diffusers import HiDreamImageTransformer2DModel
from transformers import LlamaForCausalLM, PreTrainedTokenizerFast

from attacks.editors.editor import folder_with
from attacks.editors.instructions import InstructedEditor

PIPELINE_FILE = "pipeline_hidream_image_editing.py"
PIPELINE_SHA256 = "e08089f6f1655a363302b7f781bb38d4774431357c15f148f28360ca53638bf1"
# The miniature's file, which is one import of our own stand-in: today's, and the first release's.
_MINIATURE_SHA256 = (
    "e3837fe9f70fe5c760a93a86b9840e94a04f09f9847afbfa4192fc47b36159b0",
    "35aabba09e7218604f223662dff2c98b126c184a6b68b038d351aecbb5664e1b",
)


class HiDreamE1(InstructedEditor):
    """`model` holds the editing transformer, `base` the rest of HiDream-I1, `code` the pipeline's file."""

    def __init__(
        self,
        model: str,
        base: str,
        llama: str,
        code: str,
        size: int,
        steps: int,
        text_guidance: float,
        image_guidance: float,
        refine_strength: float,
        negative_prompt: str,
        instructions: Sequence[str] | None,
        offload: bool,
        code_sha256: str | None = None,
    ) -> None:
        super().__init__(size, steps, text_guidance, image_guidance, instructions)
        self.options |= {
            "negative_prompt": negative_prompt,
            "refine_strength": refine_strength,
            # Refinement runs only if this is given. Empty, it keeps the editing weights and reloads nothing.
            "reload_keys": {"editing": {}, "refine": {}},
        }
        self.pipeline = self._load(_pipeline_class(code, code_sha256), model, base, llama)
        self.pipeline.set_progress_bar_config(disable=True)
        # The transformer sees the source and the result side by side, and pads to `max_seq` patches.
        patch = self.pipeline.vae_scale_factor * self.pipeline.transformer.config.patch_size
        self.pipeline.transformer.max_seq = 2 * (size // patch) ** 2
        if offload and self.device.type == "cuda":
            self.pipeline.enable_sequential_cpu_offload()
        else:
            self.pipeline.to(self.device)

    def _load(self, pipeline_class: Any, model: str, base: str, llama: str) -> Any:
        transformer = folder_with(model, "transformer") / "transformer"
        base_folder, llama_folder = folder_with(base, "model_index.json"), folder_with(llama, "config.json")
        dtype = self.precision(torch.bfloat16)
        # The makers' demo takes only weights from the editing model, and their shapes from the base.
        has_config = (transformer / "config.json").is_file()
        shapes = transformer if has_config else folder_with(base, "transformer/config.json") / "transformer"
        with TemporaryDirectory() as joined:
            for file in {shapes / "config.json", *transformer.iterdir()}:
                Path(joined, file.name).symlink_to(file.absolute())
            editing = HiDreamImageTransformer2DModel.from_pretrained(joined, dtype=dtype)
        return pipeline_class.from_pretrained(
            base_folder,
            transformer=editing,
            tokenizer_4=PreTrainedTokenizerFast.from_pretrained(llama_folder),
            # The pipeline asks for attention maps, which only eager attention has.
            text_encoder_4=LlamaForCausalLM.from_pretrained(
                llama_folder, dtype=dtype, attn_implementation="eager"
            ),
            dtype=dtype,
        )


def _pipeline_class(code: str, trusted: str | None) -> Any:
    """Executes the file, so its digest is checked here, wherever it came from."""
    path = folder_with(code, PIPELINE_FILE) / PIPELINE_FILE
    found = hashlib.sha256(path.read_bytes()).hexdigest()
    if found not in ([trusted] if trusted else [PIPELINE_SHA256, *_MINIATURE_SHA256]):
        raise ValueError(
            f"{path} was not executed: its SHA-256 is {found}, but {trusted or PIPELINE_SHA256} is pinned. "
            "If you have read it and trust it, give its digest as the attack's argument `code_sha256`."
        )
    if found in _MINIATURE_SHA256:  # A stored miniature's file may import the stand-in from an old path.
        return pkgutil.resolve_name("latentseal.miniatures.editors.stand_in:SideBySidePipeline")
    # Unlike an import, this writes no __pycache__ into a folder whose content is checksummed.
    return runpy.run_path(str(path))["HiDreamImageEditingPipeline"]
