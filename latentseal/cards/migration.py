"""The paths of classes that have moved, as stored cards and configs spell them.

A card or a config keeps its own spelling, since a recipe's path is part of a trained model's identity.
"""

_MOVED_PACKAGES = {
    "latentseal.text": "latentseal.autoencoder",
    "latentseal.bench.data.miniatures": "latentseal.miniatures.data",
    "latentseal.bench.miniature_editors": "latentseal.miniatures.editors",
}
_MINIATURE_RECIPES = {
    "baselines.llmzip.recipes:MiniatureLanguageModel",
    "latentseal.autoencoder.transformer.recipes:MiniatureBackbone",
    "latentseal.autoencoder.transformer.recipes:MiniatureRelease",
    "latentseal.watermark.neural.recipes:MiniatureReleaseRecipe",
    "latentseal.watermark.neural.recipes:MiniatureVideoSealRecipe",
}


def current_path(target: str) -> str:
    """Return the `module:Class` at which a stored `target` is found today."""
    for old, new in _MOVED_PACKAGES.items():
        target = _replace_package(target, old, new)
    if target in _MINIATURE_RECIPES:
        return f"latentseal.miniatures.models:{target.partition(':')[2]}"
    return target


def first_path(recipe: str) -> str:
    """Return the spelling of `recipe` that a model's identity holds. Any change to it retrains models."""
    for old, new in _MOVED_PACKAGES.items():
        recipe = _replace_package(recipe, new, old)
    return recipe


def _replace_package(target: str, package: str, replacement: str) -> str:
    if target.startswith((f"{package}.", f"{package}:")):
        return replacement + target.removeprefix(package)
    return target
