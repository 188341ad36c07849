"""Reads an employee list, or a history of one, into arrays with an entry for each row."""
