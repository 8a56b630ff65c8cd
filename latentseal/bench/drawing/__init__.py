"""Tables and figures: how each is computed from the trials, and how it is written."""
