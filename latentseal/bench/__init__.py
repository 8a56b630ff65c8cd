"""The benchmark: data, evaluation, statistics, tables, figures and the report."""
