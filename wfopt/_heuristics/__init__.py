"""The paper's genetic algorithm and differential evolution both search over shares and hiring ratios."""
