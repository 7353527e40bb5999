"""The search over weights, for efficient allocations with little envy."""
