"""The dynamics (1)-(6), and section 2 of the paper."""
