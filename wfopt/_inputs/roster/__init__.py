"""An employee list, or a history of one, as arrays with an entry for each row."""
