"""Values: numbers, instances, allocations, verdicts, formulas, and what plugins register."""
