"""Payments that make an allocation fair."""
