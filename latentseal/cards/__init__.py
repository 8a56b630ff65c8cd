"""Cards name methods and attacks. The built-in LatentSeal cards lie here, beside the code that reads them."""
