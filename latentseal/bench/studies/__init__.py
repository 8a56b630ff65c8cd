"""Measurements beside the main comparison. Each writes studies/NAME.parquet."""
