"""Recipes for random models in place of the downloads. Importing this needs no torch."""

from pathlib import Path
from typing import Any

from pydantic import Field, PositiveInt

from latentseal.support.settings import Recipe
from latentseal.watermark.neural.shape import NetworkShape

MINIATURE = NetworkShape(
    message_width=16,
    unet_widths=(4, 8, 8, 16),
    bottleneck_blocks=1,
    extractor_widths=(8, 16, 16, 32),
    extractor_depths=(1, 1, 1, 1),
    resolution=64,
)


class MiniatureBackbone(Recipe):
    """A tiny ModernBERT with random weights, and a byte-level tokenizer trained on a corpus."""

    corpus: str
    vocabulary: int = Field(default=1024, ge=261)
    """At least the 256 bytes and 5 special tokens."""
    width: PositiveInt = Field(default=32, multiple_of=16)
    layers: PositiveInt = 2

    def build(self, out: Path, scratch: Path) -> None:
        from latentseal.miniatures.modernbert import write_backbone

        write_backbone(out, **self.model_dump())


class MiniatureRelease(Recipe):
    """A random autoencoder.ckpt in the authors' layout, with a smaller decoder than theirs."""

    backbone: str
    latent: PositiveInt = Field(default=256, multiple_of=8)
    hidden: PositiveInt = 16
    layers: PositiveInt = 1

    def build(self, out: Path, scratch: Path) -> None:
        from latentseal.miniatures.modernbert import write_release

        write_release(out, **self.model_dump())


class MiniatureLanguageModel(Recipe):
    """A tiny OPT with random weights, in OPT-125M's file layout. It is for tests: it compresses nothing."""

    corpus: str
    """Its tokenizer is learnt from this corpus."""
    vocabulary: int = Field(default=1024, ge=260)
    width: int = Field(default=32, gt=0, multiple_of=8)
    layers: PositiveInt = 2

    def build(self, out: Path, scratch: Path) -> None:
        from latentseal.miniatures.opt import write_miniature

        write_miniature(out, **self.model_dump())


class MiniatureVideoSealRecipe(Recipe):
    """A checkpoint in VideoSeal's layout with random weights, which carries nothing."""

    shape: NetworkShape = MINIATURE

    def build(self, out: Path, scratch: Path) -> None:
        import torch

        from latentseal.watermark.neural.checkpoint import PICKLE_FILE, save_watermarker
        from latentseal.watermark.neural.networks import Watermarker

        torch.manual_seed(self.seed)
        save_watermarker(Watermarker(self.shape), out / PICKLE_FILE)


class MiniatureReleaseRecipe(Recipe):
    """TorchScript files in the layout of the authors' release with random weights, which carry nothing."""

    def build(self, out: Path, scratch: Path) -> None:
        import torch

        from latentseal.miniatures.torchscript import write_miniature_release

        torch.manual_seed(self.seed)
        write_miniature_release(out)


class MiniatureResNet(Recipe):
    """A ResNet-18 with random weights, in timm's file layout."""

    def build(self, out: Path, scratch: Path) -> None:
        import torch
        from safetensors.torch import save_file
        from torchvision.models import resnet18

        torch.manual_seed(self.seed)
        save_file(resnet18(num_classes=1).state_dict(), out / "model.safetensors")


class MiniatureDetector(Recipe):
    """A tiny DETR with random weights, which is sure that every photo shows the same things."""

    def build(self, out: Path, scratch: Path) -> None:
        import torch
        import transformers

        torch.manual_seed(self.seed)
        backbone = transformers.ResNetConfig(
            embedding_size=4, hidden_sizes=[4] * 4, depths=[1] * 4, out_features=["stage4"]
        )
        half = {"layers": 1, "attention_heads": 1, "ffn_dim": 16}
        sizes: dict[str, Any] = {
            f"{side}_{name}": size for side in ("encoder", "decoder") for name, size in half.items()
        }
        config = transformers.DetrConfig(
            backbone_config=backbone, d_model=16, num_queries=2, id2label={0: "dog"}, **sizes
        )
        network = transformers.DetrForObjectDetection(config)
        torch.nn.init.constant_(network.class_labels_classifier.bias[:1], 10)
        network.save_pretrained(out)
        transformers.DetrImageProcessor().save_pretrained(out)
