"""Describe a photo: in a sentence by Florence-2 or BLIP-2, or as a list of objects by DETR."""

from pathlib import Path

from PIL import Image

from latentseal import assets
from latentseal.descriptions.detector import Detector
from latentseal.descriptions.objects import describe
from latentseal.errors import LatentSealError, suggest
from latentseal.images import ImageSource, read_pixels
from latentseal.support.pretrained import load_pretrained, read_config

NAMES = ("florence-2", "blip-2", "detr")
# The transformers class and the prompt, by `model_type`. BLIP-2 describes a photo when it is asked nothing.
_FAMILIES = {
    "florence2": ("Florence2ForConditionalGeneration", "<CAPTION>"),
    "blip-2": ("Blip2ForConditionalGeneration", None),
}
_MAX_NEW_TOKENS = 60
_BEAMS = 3


def _folder(model: str) -> Path:
    if Path(model).is_dir():
        return Path(model)
    if model.startswith("hub:"):
        return assets.locate(model)
    for name in NAMES:
        if name.replace("-", "") == model.lower().replace("-", ""):
            assets.require([name])
            return assets.locate(name)
    raise LatentSealError(f"'{model}' is neither a captioner nor a model folder. {suggest(model, NAMES)}")


class Captioner:
    """Called with an image, it returns one sentence. The same image always gets the same sentence."""

    def __init__(self, model: str) -> None:
        """`model` is one of `NAMES`, or a folder or `hub:OWNER/NAME` that holds such a model."""
        folder = _folder(model)
        is_detr = (folder / "config.json").is_file() and read_config(folder).get("model_type") == "detr"
        self.detector = Detector(folder) if is_detr else None
        if self.detector:
            return

        import torch
        import transformers

        from latentseal.support.device import pick_device

        device = pick_device()
        try:
            family = transformers.AutoConfig.from_pretrained(folder, trust_remote_code=False).model_type
            if family not in _FAMILIES:
                raise LatentSealError(f"{folder}: holds a '{family}' model, not Florence-2, BLIP-2 or DETR.")
            class_name, self._prompt = _FAMILIES[family]
            self._processor = transformers.AutoProcessor.from_pretrained(folder, trust_remote_code=False)
        except (OSError, ValueError) as error:
            reason = str(error).strip().partition("\n")[0]
            raise LatentSealError(f"{folder}: cannot be loaded as a captioner ({reason})") from error
        dtype = torch.float16 if device.type == "cuda" else torch.float32
        self._network = (
            load_pretrained(getattr(transformers, class_name), folder, dtype=dtype).to(device).eval()
        )

    def __call__(self, image: ImageSource) -> str:
        if self.detector:
            return describe(self.detector(read_pixels(image)))
        inputs = self._processor(
            images=Image.fromarray(read_pixels(image)), text=self._prompt, return_tensors="pt"
        )
        tokens = self._network.generate(
            **inputs.to(self._network.device, self._network.dtype),
            max_new_tokens=_MAX_NEW_TOKENS,
            num_beams=_BEAMS,
            do_sample=False,
        )
        return " ".join(self._processor.batch_decode(tokens, skip_special_tokens=True)[0].split())
