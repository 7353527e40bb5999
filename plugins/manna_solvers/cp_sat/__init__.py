"""Proving absence and optimality with CP-SAT."""
