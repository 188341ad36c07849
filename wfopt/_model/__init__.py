"""The validated organisation, and the declarations of its columns, limits and moves."""
