"""What users ask for: solve and verify, evaluate, compare, simulate, transition, sweep, the paper."""
