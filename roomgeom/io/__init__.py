"""Files to arrays and results, and back."""
