"""The allocations that an instance admits, behind one interface: plain, or under quotas."""
