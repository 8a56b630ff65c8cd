"""Methods to compare with LatentSeal, each a module and a YAML card."""

import latentseal  # noqa: F401 (it turns off the hub's kernels before transformers is imported)
