"""A formula becomes a verdict with its witness, arrays, or a normal form."""
