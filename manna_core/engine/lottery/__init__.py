"""Lotteries: from a rule, from requirements, or from chances."""
