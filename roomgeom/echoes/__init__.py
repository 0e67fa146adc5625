"""From samples to arrivals."""
