"""Re-solving over a grid of values."""
