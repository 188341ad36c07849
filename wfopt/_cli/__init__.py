"""The command line: argument parsing, exit statuses and progress."""
