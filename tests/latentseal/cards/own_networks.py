"""Plain modules, as a user would write them. The tests copy this file beside a card."""

import torch
from torch import nn
from torch.nn import functional as F


class Net(nn.Module):
    """A linear mark in the difference between red and green. `flaw` plants a mistake."""

    def __init__(self, size=32, flaw=None):
        super().__init__()
        self.flaw = flaw
        self.write, self.read = nn.Linear(size, 256, bias=False), nn.Linear(256, size, bias=False)
        self.drop = nn.Dropout(0.1)
        self.register_buffer("colour", torch.tensor([1.0, -1.0, 0.0]).view(3, 1, 1))
        self.loose = torch.ones(3, 1, 1) if flaw == "loose" else 1

    def embed(self, images, payloads):
        pattern = F.interpolate(self.write(payloads).view(-1, 1, 16, 16), images.shape[2:])
        change = 0.05 * pattern * self.colour * self.loose
        if self.flaw == "in place":
            return images.add_(change)
        marked = images + change
        return {
            "255": 255 * marked,
            "signed": 2 * marked - 1,
            "change": change,
            "channels last": marked.permute(0, 2, 3, 1),
            "pair": (marked, change),
            "nan": marked * torch.nan,
            "meta": marked.to("meta"),
        }.get(self.flaw, marked)

    def extract(self, images):
        images.view(-1)  # It needs the usual layout in memory.
        plane = F.adaptive_avg_pool2d(images[:, :1] - images[:, 1:2], 16).flatten(1)
        if self.flaw == "width":
            return self.read(plane[:, 1:])
        soft = self.read(self.drop(10 * (plane - plane.mean(dim=1, keepdim=True))))
        return {"sigmoid": soft.sigmoid(), "short": soft[:, 1:], "detached": soft.detach()}.get(
            self.flaw, soft
        )


class Matched(Net):
    """It reads its own mark without training, as its patterns are orthogonal."""

    def __init__(self, size=32, flaw=None):
        super().__init__(size, flaw)
        patterns = torch.linalg.qr(torch.randn(256, size, generator=torch.Generator().manual_seed(0))).Q
        self.write.weight.data, self.read.weight.data = patterns, patterns.T.clone()


class Penalised(Net):
    def losses(self, covers, marked, payloads, soft):
        return {"size": 1e4 * (marked - covers).square().mean()}
