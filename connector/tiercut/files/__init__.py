"""Graphs, results and settings in files."""
