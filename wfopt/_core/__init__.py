"""What every part needs: issues and errors, progress, workers, and numbers in words."""
