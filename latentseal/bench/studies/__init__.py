"""Measurements beside the main comparison. Each writes studies/NAME.parquet.

A study is a folder: its settings in __init__.py, which the workflow loads and so stays light, its rows in
measurement.py, and its tables and figures in drawing.py.
"""
