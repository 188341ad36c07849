"""What follows the paper alone: its tables, its dynamics and its genetic algorithm."""
