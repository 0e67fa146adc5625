"""The public calls, a short module for each."""
