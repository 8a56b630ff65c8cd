"""The rules of a network that has yet to be trained."""

from collections.abc import Iterator

from latentseal.cards.building import add_to_path, located
from latentseal.cards.contract.outcomes import Outcome, expect, run
from latentseal.cards.schema import MethodCard
from latentseal.cards.training import training_of


def check_untrained(card: MethodCard) -> Iterator[Outcome]:
    """The other rules need a mark that can be read. They apply to the card that a run writes."""
    # Imported here, since other methods are checked without torch.
    import torch

    from latentseal.watermark.neural.harness import Harness
    from latentseal.watermark.neural.loading import load_network
    from latentseal.watermark.neural.task import untrained_network

    card.require_modules()
    assert card.network
    args = card.network.args
    add_to_path(card.network.folder, str(args.get("class")))
    # The covers are not needed, so their reference is not followed.
    recipe = training_of(located(args | {"train": None}) | {"train": args["train"]}, f"{card.name}: network")
    assert recipe

    def follows_the_device() -> None:
        """The `meta` device stands in for a GPU. It holds no values, so only a clash of devices counts."""
        harness = Harness(load_network(recipe.network, None).to("meta"), recipe.network)
        side = recipe.network.resolution or recipe.side
        images = torch.empty(2, 3, side, side, device="meta")
        try:
            harness.draw(images, torch.empty(2, recipe.network.payload.size, device="meta"))
            harness.read(images)
        except (RuntimeError, TypeError) as error:
            expect(
                not ("device" in str(error) and "cpu" in str(error)),
                "it mixes a tensor on the CPU with its input, which would fail on a GPU; make tensors with "
                "device=images.device, or give them to register_buffer",
            )

    rule = "before training, it marks and reads with the right shapes and ranges, and passes a gradient"
    yield (outcome := run(rule, lambda: untrained_network(recipe)))
    if outcome.passed:
        yield run("it computes on the device of its input", follows_the_device)
