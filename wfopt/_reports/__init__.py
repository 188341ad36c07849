"""Results for people and programs: terminal, JSON, spreadsheets, plots and the HTML page."""
