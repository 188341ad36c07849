"""Text, tables, charts, pages and files for any result. Knows no study."""
