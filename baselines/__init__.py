"""Methods to compare with LatentSeal, each a module and a YAML card."""
