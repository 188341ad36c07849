"""This package holds the validated data: columns, levels, wages, limits and plans."""
