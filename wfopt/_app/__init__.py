"""The browser app. It turns forms into requests and shows the reports, and plans nothing itself."""
