"""Load a Hugging Face model folder strictly. transformers would only warn, and make up what it lacks."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from latentseal.errors import LatentSealError


def read_config(folder: Path, name: str = "config.json") -> dict[str, Any]:
    try:
        if isinstance(config := json.loads((folder / name).read_bytes()), dict):
            return config
    except FileNotFoundError as error:
        raise LatentSealError(f"{folder} is not a model folder: it has no {name}.") from error
    except (OSError, ValueError):
        pass
    raise LatentSealError(f"{folder} is not a model folder: cannot read {name}.")


def wrong_architecture(folder: Path, needed: str) -> LatentSealError:
    """`needed` ends the sentence, as in "the backbone must be a ModernBERT"."""
    config = read_config(folder)
    classes = f" ({', '.join(names)})" if (names := config.get("architectures")) else ""
    kind = config.get("model_type", "unknown")
    return LatentSealError(f"{folder} holds a model of the architecture '{kind}'{classes}, but {needed}.")


@contextmanager
def quiet_loading() -> Iterator[None]:
    """Hide transformers' progress bar, and its report on the heads that a checkpoint has to spare."""
    from transformers.utils import logging

    level, hook = logging.get_verbosity(), logging.set_tqdm_hook(_hidden_bar)
    logging.set_verbosity_error()
    try:
        yield
    finally:
        logging.set_verbosity(level)
        logging.set_tqdm_hook(hook)


def _hidden_bar(make: Any, arguments: tuple, options: dict[str, Any]) -> Any:
    return make(*arguments, **options | {"disable": True})


def load_pretrained(model_class: Any, folder: Path, **options: Any) -> Any:
    """`model_class.from_pretrained`, with every tensor of the model taken from the folder."""
    from safetensors import SafetensorError

    try:
        with quiet_loading():
            model, report = model_class.from_pretrained(
                folder,
                output_loading_info=True,
                ignore_mismatched_sizes=True,
                local_files_only=True,
                trust_remote_code=False,
                **options,
            )
    except (OSError, ValueError, RuntimeError, SafetensorError) as error:
        reason = str(error).strip().partition("\n")[0]
        raise LatentSealError(f"Cannot load the model in {folder}: {reason}") from error
    name = type(model).__name__
    if missing := sorted(report["missing_keys"]):
        raise LatentSealError(f"{folder} lacks {len(missing)} weights of {name}, such as {missing[0]}.")
    if misshapen := sorted(key for key, *_ in report["mismatched_keys"]):
        raise LatentSealError(
            f"{folder} has {len(misshapen)} weights whose shapes do not fit {name}, such as {misshapen[0]}."
        )
    return model
