"""Listing the few allocations that come near the best fractional one."""
