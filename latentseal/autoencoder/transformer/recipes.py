"""How to train the paper's autoencoder."""

from pathlib import Path

from latentseal.autoencoder.transformer.settings import AutoencoderSettings


class AutoencoderRecipe(AutoencoderSettings):
    """Trains the autoencoder. `TransformerCodec` takes the folder as `weights`, with the same `backbone`."""

    def build(self, out: Path, scratch: Path) -> None:
        from latentseal.autoencoder.transformer.reconstruction import Reconstruction
        from latentseal.training.loop import train

        train(lambda: Reconstruction(self), self.training, self, out, scratch)
