"""How to train the watermark networks."""

from pathlib import Path

from latentseal.watermark.neural.settings import NetworkTaskSettings, WatermarkSettings


class WatermarkRecipe(WatermarkSettings):
    """Fine-tune a checkpoint in VideoSeal's layout to carry unit vectors."""

    def build(self, out: Path, scratch: Path) -> None:
        from latentseal.training.loop import train
        from latentseal.watermark.neural.finetuning import WatermarkTask

        train(lambda: WatermarkTask(self), self.training, self, out, scratch)


class NetworkRecipe(NetworkTaskSettings):
    """Train the network of a card, by the same task."""

    def build(self, out: Path, scratch: Path) -> None:
        from latentseal.training.loop import train
        from latentseal.watermark.neural.task import NetworkTask

        train(lambda: NetworkTask(self), self.training, self, out, scratch)
