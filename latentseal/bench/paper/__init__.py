"""The figures that the paper publishes, and the scorecard that sets ours against them."""
