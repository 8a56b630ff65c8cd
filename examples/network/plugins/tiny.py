"""A small watermark that learns on a CPU. Images are (batch, 3, 128, 128) from 0 to 1."""

from torch import nn

SIDE = 64  # of the pattern that holds the bits
RMS = 10 ** (-42 / 20)  # of a change at 42 dB


class Tiny(nn.Module):
    resolution = 128  # for `evaluate`, which has no card to read it from

    def __init__(self, bits):
        super().__init__()
        # Each bit has a pattern, which both writes it and reads it.
        self.patterns = nn.Linear(SIDE * SIDE, bits, bias=False)
        nn.init.orthogonal_(self.patterns.weight)
        self.paint = nn.Conv2d(1, 3, 5, padding=2, bias=False)
        self.look = nn.Sequential(
            nn.Conv2d(3, 8, 3, padding=1),
            nn.Tanh(),
            nn.Conv2d(8, 1, 1),
        )

    def embed(self, images, payloads):
        # The photo itself already says something about each bit, so write only what is missing.
        missing = 6 * payloads - self.extract(images)
        pattern = (missing @ self.patterns.weight).view(-1, 1, SIDE, SIDE)
        change = nn.functional.interpolate(self.paint(pattern), scale_factor=2, mode="bilinear")
        size = change.square().mean(dim=(1, 2, 3), keepdim=True).sqrt()
        return images + RMS * change / size

    def extract(self, images):
        small = nn.functional.avg_pool2d(images, 2)
        detail = small - nn.functional.avg_pool2d(small, 3, stride=1, padding=1, count_include_pad=False)
        return self.patterns(self.look(detail / RMS).flatten(1))
