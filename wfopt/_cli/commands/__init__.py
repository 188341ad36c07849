"""One module a command. Each imports its study only when it runs."""
