"""Solving each tenant or region on its own."""
