"""A simulated CUDA device: CPU tensors whose storage is marked, and which say that they are on a GPU.

It refuses what a GPU refuses (mixed devices, `.numpy()`, a generator of the other device), and notes each
call that would make the host wait. It sees only Python's calls, so it cannot run TorchScript or compiled
graphs. It says nothing of speed, memory, cuDNN or NCCL. It patches torch for the rest of the process.
"""

import sys
import warnings
from types import SimpleNamespace

import torch
from torch import Tensor
from torch.overrides import TorchFunctionMode

DEVICE = torch.device("cuda", 0)
NAME = "a simulated GPU"
WAIT = "called a synchronizing CUDA operation"
"""How a real GPU's warning starts under `torch.cuda.set_sync_debug_mode`."""

_CPU = torch.device("cpu")
_MOVES = {"to", "cuda", "cpu", "type_as"}
_TAKE_ANY_DEVICE = {"_has_compatible_shallow_copy_type", "expand_as", "view_as", "reshape_as", "_parse_to"}
_FROM_HOST_VALUES = {"tensor", "as_tensor", "asarray", "new_tensor"}
_READ_VALUES = {
    *("item", "tolist", "__bool__", "__int__", "__float__", "__index__", "__contains__"),
    *("equal", "allclose", "nonzero", "argwhere", "masked_select", "unique", "bincount"),
}
_state = SimpleNamespace(warns_of_waits=False)


def _has_storage(value):
    return isinstance(value, Tensor) and value.layout == torch.strided


def _is_on_gpu(value):
    return _has_storage(value) and getattr(value.untyped_storage(), "is_on_gpu", False)


def _mark(tensor):
    tensor.untyped_storage().is_on_gpu = True
    return tensor


def _tensors_in(value):
    if isinstance(value, Tensor):
        return [value]
    if isinstance(value, dict):
        return _tensors_in([*value.values()])
    if isinstance(value, list | tuple):
        return [tensor for item in value for tensor in _tensors_in(item)]
    return []


def _wait():
    if _state.warns_of_waits:
        caller, level = sys._getframe(), 1
        while caller.f_code.co_filename == __file__:
            caller, level = caller.f_back, level + 1
        warnings.warn(WAIT, stacklevel=level)


def _names_gpu(device):
    return isinstance(device, int) or torch.device(device).type == "cuda"


def _move(name, tensor, *args, **kwargs):
    options = {"memory_format": kwargs.pop("memory_format", torch.preserve_format)}
    copy = kwargs.pop("copy", False)
    if name in ("cuda", "cpu"):
        device, dtype, non_blocking = name, None, kwargs.get("non_blocking")
    else:
        device, dtype, non_blocking, _ = torch._C._nn._parse_to(*args, **kwargs)
    if args and _is_on_gpu(args[0]):
        device = DEVICE
    if device is not None and torch.device(device).type == "meta":
        return tensor.to(device, dtype)
    ends_on_gpu = _is_on_gpu(tensor) if device is None else _names_gpu(device)
    crosses = ends_on_gpu != _is_on_gpu(tensor)
    if crosses and not non_blocking:
        _wait()
    moved = tensor.to(dtype or tensor.dtype, copy=copy or crosses, **options)
    return _mark(moved) if ends_on_gpu else moved


def _check_indexing(tensor, index, value=None):
    parts = index if isinstance(index, tuple) else (index,)
    indices = _tensors_in(index)
    if not _is_on_gpu(tensor):
        if any(_is_on_gpu(each) and each.ndim for each in indices):
            raise RuntimeError("indices should be either on cpu or on the same device as the indexed tensor")
        if _is_on_gpu(value):
            _wait()
        return
    is_mask = any(each.dtype == torch.bool for each in indices)
    from_host = [each for each in [*indices, *_tensors_in(value)] if not _is_on_gpu(each)]
    if is_mask or from_host or any(isinstance(part, list) for part in parts):
        _wait()


def _check_devices(name, tensors):
    # As on a GPU, a single number may stay on the CPU.
    if any(map(_is_on_gpu, tensors)) and any(each.ndim and not _is_on_gpu(each) for each in tensors):
        raise RuntimeError(f"Expected all tensors to be on the same device, but {name} got cuda:0 and cpu")


class _Generator(torch.Generator):
    def __new__(cls, device="cpu"):
        return super().__new__(cls)

    def __init__(self, device="cpu"):
        self._device = DEVICE if _names_gpu(device) else _CPU

    @property
    def device(self):
        return self._device


class _Simulation(TorchFunctionMode):
    def __torch_function__(self, function, types, args=(), kwargs=None):
        name, kwargs = getattr(function, "__name__", ""), dict(kwargs or {})
        if name == "__get__":
            return self._attribute(function, args[0])
        if name in _MOVES:
            return _move(name, *args, **kwargs)
        if name == "pin_memory":
            return args[0]
        if name == "__set__" or name in _TAKE_ANY_DEVICE:
            return function(*args, **kwargs)
        tensors = _tensors_in([args, kwargs])
        ends_on_gpu = any(map(_is_on_gpu, tensors))
        if ends_on_gpu and name in ("numpy", "__array__") and not kwargs.get("force"):
            raise TypeError("can't convert cuda:0 device type tensor to numpy. Use Tensor.cpu() first.")
        if ends_on_gpu and (name in _READ_VALUES or (name == "where" and len(args) == 1)):
            _wait()
        if name in ("__getitem__", "__setitem__"):
            _check_indexing(*args)
            ends_on_gpu = _is_on_gpu(args[0])
        elif name == "copy_":
            if _is_on_gpu(args[0]) != _is_on_gpu(args[1]) and not kwargs.get("non_blocking"):
                _wait()
        else:
            _check_devices(name, tensors)
        if kwargs.get("device") is not None:
            if name in _FROM_HOST_VALUES and isinstance(args[-1], Tensor):
                return _move("to", function(*args, **kwargs | {"device": None}), kwargs["device"])
            if ends_on_gpu := _names_gpu(kwargs["device"]):
                kwargs["device"] = _CPU
        if ends_on_gpu and name in _FROM_HOST_VALUES and not isinstance(args[-1], Tensor):
            values = function(*args, **kwargs)
            return _move("to", values, DEVICE, non_blocking=not values.numel())
        generator = kwargs.get("generator")
        if generator is not None and (generator.device.type == "cuda") != ends_on_gpu:
            raise RuntimeError(f"Expected another device type for generator but found '{generator.device}'")
        result = function(*args, **kwargs)
        if ends_on_gpu:
            on_cpu = [
                each.untyped_storage() for each in tensors if _has_storage(each) and not _is_on_gpu(each)
            ]
            for each in filter(_has_storage, _tensors_in(result)):
                if not any(each.untyped_storage() is storage for storage in on_cpu):
                    _mark(each)
        return result

    @staticmethod
    def _attribute(getter, tensor):
        value, name = getter(tensor), getattr(getter.__self__, "__name__", "")
        if not _is_on_gpu(tensor):
            return value
        if name == "grad" and value is not None:  # Autograd made it, unseen.
            return _mark(value)
        return {"device": DEVICE, "is_cuda": True, "is_cpu": False}.get(name, value)


def _load_onto_gpu(storage, location):
    if location.startswith("cuda"):
        storage.is_on_gpu = True
        return storage
    return None


def _autocast_on_cpu(self, device_type, *args, start=torch.autocast.__init__, **kwargs):
    start(self, "cpu" if device_type == "cuda" else device_type, *args, **kwargs)


def _grouped_by_device(lists, with_indices, group=torch._C._group_tensors_by_device_and_dtype):
    return {
        (tensors[0][0].device, dtype): (tensors, indices)
        for (_, dtype), (tensors, indices) in group(lists, with_indices).items()
    }


def _set_sync_debug_mode(mode):
    _state.warns_of_waits = mode == "warn"


def switch_on():
    """From now on, this thread of this process has a GPU."""
    answers = {
        "is_available": True,
        "is_initialized": False,
        "device_count": 1,
        "current_device": 0,
        "get_device_name": NAME,
        "get_device_capability": (9, 0),
        "is_bf16_supported": False,  # Most processors take a hundred times as long in it.
        "is_current_stream_capturing": False,
        "max_memory_reserved": 0,
        **dict.fromkeys(["synchronize", "manual_seed", "manual_seed_all", "reset_peak_memory_stats"]),
    }
    for name, answer in answers.items():
        setattr(torch.cuda, name, lambda *args, answer=answer, **kwargs: answer)
    torch.cuda.set_sync_debug_mode = _set_sync_debug_mode
    torch.accelerator.current_stream = lambda *args: SimpleNamespace(is_capturing=lambda: False)
    torch._C._group_tensors_by_device_and_dtype = _grouped_by_device
    torch.Generator = _Generator
    torch.autocast.__init__ = _autocast_on_cpu
    torch.serialization.register_package(0, lambda storage: None, _load_onto_gpu)
    _Simulation().__enter__()
