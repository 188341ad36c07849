"""The road from today to the steady optimum."""
