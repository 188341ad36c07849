"""Results that were saved as JSON, read back."""
