"""Reads any table from text, a workbook or a DataFrame, and knows nothing of staffing."""
