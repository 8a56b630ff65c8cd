"""Tables and figures: what there is, how each is computed, and how it is written."""
