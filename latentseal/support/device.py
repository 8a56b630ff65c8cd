"""Where networks run."""

import warnings

import torch


def pick_device() -> torch.device:
    """This process's GPU if there is one, else the CPU."""
    if torch.cuda.is_available():
        return torch.device("cuda", torch.cuda.current_device())
    return torch.device("cpu")


def send(tensor: torch.Tensor, device: torch.device) -> torch.Tensor:
    """Copy a CPU tensor to the device. From ordinary memory, the host would first wait for the GPU."""
    if device.type == "cuda":
        return tensor.pin_memory().to(device, non_blocking=True)
    return tensor.to(device)


def has_fast_bf16(device: torch.device) -> bool:
    if device.type == "cuda":
        return torch.cuda.is_bf16_supported(including_emulation=False)
    return bool(torch.cpu.get_capabilities().get("avx512_bf16"))


def gpu_problem() -> str | None:
    """Why torch cannot compute on a GPU here, in one line, or None if it can."""
    built = f"torch {torch.__version__}"
    if torch.version.cuda is None and torch.version.hip is None:
        return f"{built} was built for the CPU alone"
    with warnings.catch_warnings(record=True) as said:
        warnings.simplefilter("always")
        try:
            if torch.cuda.is_available():
                # A driver that answers may still have no kernels for this card.
                (torch.ones(1, device="cuda") + 1).item()
                return None
            why = str(said[0].message) if said else "no GPU or driver answers"
        except RuntimeError as error:
            why = str(error)
    return f"{built}, built for CUDA {torch.version.cuda}: {why.strip().splitlines()[0]}"
