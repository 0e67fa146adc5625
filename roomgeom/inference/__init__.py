"""From arrivals to a room."""
