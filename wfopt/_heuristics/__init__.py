"""Search over shares and hiring ratios: the paper's genetic algorithm, and differential evolution."""
