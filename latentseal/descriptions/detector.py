"""Find the objects in a photo with DETR (Carion et al., 2020)."""

from importlib.util import find_spec
from pathlib import Path
from typing import NamedTuple

from PIL import Image

from latentseal.errors import LatentSealError
from latentseal.protocols import Pixels
from latentseal.support.pretrained import load_pretrained, read_config, wrong_architecture

# The smallest size that DETR was trained on, which is over twice as fast as its usual 800.
_SIZE = {"shortest_edge": 480, "longest_edge": 800}
_LEAST_CONFIDENCE = 0.02


class Detection(NamedTuple):
    kind: str
    confidence: float
    box: tuple[float, float, float, float]
    """Left, top, right and bottom, as shares of the width and the height."""

    @property
    def centre(self) -> tuple[float, float]:
        left, top, right, bottom = self.box
        return (left + right) / 2, (top + bottom) / 2

    @property
    def area(self) -> float:
        """The area of its box, as a share of the photo."""
        left, top, right, bottom = self.box
        return (right - left) * (bottom - top)


class Detector:
    def __init__(self, folder: Path) -> None:
        if read_config(folder).get("model_type") != "detr":
            raise wrong_architecture(folder, "the detector must be a DETR")
        if not find_spec("timm"):
            raise LatentSealError("DETR needs timm: pip install 'latentseal-bench[paper]'")

        import torch
        import transformers

        from latentseal.support.device import pick_device

        self._processor = transformers.AutoImageProcessor.from_pretrained(folder, trust_remote_code=False)
        network = load_pretrained(transformers.DetrForObjectDetection, folder)
        self._network = network.to(pick_device(), memory_format=torch.channels_last).eval()

    def __call__(self, image: Pixels) -> list[Detection]:
        """Doubtful ones too, the most confident first."""
        import torch

        inputs = self._processor(images=Image.fromarray(image), size=_SIZE, return_tensors="pt")
        with torch.inference_mode():
            outputs = self._network(**inputs.to(self._network.device))
        (found,) = self._processor.post_process_object_detection(outputs, _LEAST_CONFIDENCE)
        kinds = [self._network.config.id2label[label] for label in found["labels"].tolist()]
        boxes = map(tuple, found["boxes"].clamp(0, 1).tolist())
        detections = map(Detection, kinds, found["scores"].tolist(), boxes)
        return sorted(detections, key=lambda each: -each.confidence)
