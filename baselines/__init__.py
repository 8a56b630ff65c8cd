"""Methods to compare with LatentSeal, each a module and a YAML card."""

import latentseal  # noqa: F401 (it keeps this package's old paths working)
