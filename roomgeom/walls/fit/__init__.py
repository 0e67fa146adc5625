"""Move a room, its sources and its microphones to where the echoes put them."""
