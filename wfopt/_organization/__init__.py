"""The validated data: columns, levels, wages, limits and plans."""
