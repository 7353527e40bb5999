"""Testing what plugins declare, before an answer rests on it."""
