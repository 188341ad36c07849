"""Any table, from text, a workbook or a DataFrame. Knows no staffing."""
