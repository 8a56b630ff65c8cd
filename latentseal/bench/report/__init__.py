"""What is made of a run's tables: the HTML report, the console's summary, a published copy, a comparison."""
