"""What the environment says about downloads, and what a server says about a failed one."""

import os

from latentseal.errors import LatentSealError

GATED = "it is gated: accept its terms on the hub, then set HF_TOKEN"


class RequestError(LatentSealError):
    """`status` is None if the server did not answer, and `wait` is the pause that it asked for."""

    def __init__(self, message: str, status: int | None = None, wait: float = 0):
        super().__init__(message)
        self.status = status
        self.wait = wait

    @property
    def may_pass(self) -> bool:
        return self.status is None or self.status in (408, 429) or self.status >= 500


def offline_switch(hub: bool = False) -> str | None:
    """The name of the environment variable that forbids downloads, if one does. The `hub` has one more."""
    for variable in ("LATENTSEAL_OFFLINE", "HF_HUB_OFFLINE", *(["TRANSFORMERS_OFFLINE"] if hub else [])):
        if os.environ.get(variable, "").lower() not in ("", "0", "false", "no", "off"):
            return variable
    return None


def refuse_if_offline(hub: bool = False) -> None:
    if switch := offline_switch(hub):
        raise RequestError(f"{switch} is set")
