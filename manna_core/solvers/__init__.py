"""Readers of formulas, and the searches built on them."""
