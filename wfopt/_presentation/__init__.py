"""Makes text, tables, charts, pages and files for any result, without knowing any study."""
