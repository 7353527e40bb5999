"""Axioms made of any other. Nothing here knows an axiom by name."""
