"""Limits that give way, or that are worked out: soft quotas, willing holders and even loads."""
