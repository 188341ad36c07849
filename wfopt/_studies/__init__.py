"""What users ask for, one folder each: its computation, its result, and how that result is shown."""
