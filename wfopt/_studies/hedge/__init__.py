"""The study that says what to do next year when any of several futures may come true."""
