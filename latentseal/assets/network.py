"""What the environment says about downloads."""

import os

from latentseal.errors import LatentSealError


def offline_switch() -> str | None:
    """The name of the environment variable that forbids downloads, if one does."""
    for variable in ("LATENTSEAL_OFFLINE", "HF_HUB_OFFLINE"):
        if os.environ.get(variable, "").lower() not in ("", "0", "false", "no", "off"):
            return variable
    return None


def refuse_if_offline() -> None:
    if switch := offline_switch():
        raise LatentSealError(f"{switch} is set")


def hub_endpoint() -> str:
    return (os.environ.get("HF_ENDPOINT") or "https://huggingface.co").rstrip("/")
