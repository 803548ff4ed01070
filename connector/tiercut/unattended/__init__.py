"""Runs that nobody watches: job files, logs, metrics, and a process to solve in."""
