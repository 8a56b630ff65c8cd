"""Tiny random models in the image editors' layouts, for `smoke` and for tests. Their output is noise."""

from pathlib import Path
from typing import Literal

from latentseal.support.settings import Recipe


class MiniatureEditor(Recipe):
    """One folder serves every path argument of the card that `editor` names. `magicbrush` takes `ip2p`'s."""

    editor: Literal["ip2p", "hidream-e1", "regen-vae", "regen-diffusion"]

    def build(self, out: Path, scratch: Path) -> None:
        import torch

        from latentseal.miniatures.editors import weights

        torch.manual_seed(self.seed)
        out.mkdir(parents=True, exist_ok=True)
        if self.editor == "regen-vae":
            weights.write_compression_vae(out)
        elif self.editor == "hidream-e1":
            weights.write_hidream(out)
        else:
            weights.write_stable_diffusion(out, sees_source=self.editor == "ip2p")
