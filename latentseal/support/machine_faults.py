"""Tell a fault of the machine, such as a lack of memory, from a fault of the code that met it."""

import errno
import os
import re

_SYSTEM_ERRORS = {
    getattr(errno, name)
    for name in ("ENOSPC", "EDQUOT", "ENOMEM", "EMFILE", "ENFILE", "EIO", "ESTALE", "EROFS")
}

# By their words, since these also arrive from other processes, and each library has its own exception.
_SIGNS = re.compile(
    r"MemoryError|AcceleratorError|(CUDA|HIP|XPU|MPS backend) out of memory|(CUDA|HIP|cuDNN|NCCL) error"
    r"|CUDA failure|CU(BLAS|DNN|FFT|SOLVER)_[A-Z]|CUDA_ERROR_|cudaError[A-Z]|DefaultCPUAllocator|bad_alloc"
    r"|RESOURCE_EXHAUSTED|(Failed to|Cannot|Unable to) allocate|Insufficient memory"
    r"|ended by signal 9 |can't start new thread|" + "|".join(map(os.strerror, _SYSTEM_ERRORS))
)


def is_machine_fault(error: BaseException | None) -> bool:
    """Whether the error, or one that led to it, came from the memory, the file system or the GPU."""
    seen = set()
    while error is not None and id(error) not in seen:
        if isinstance(error, MemoryError) or _SIGNS.search(f"{type(error).__name__}: {error}"):
            return True
        if isinstance(error, OSError) and any(error.args[:1] == (code,) for code in _SYSTEM_ERRORS):
            return True
        seen.add(id(error))
        error = error.__cause__ or error.__context__
    return False
