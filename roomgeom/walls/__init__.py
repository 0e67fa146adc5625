"""From arrivals to a room, by a search that proposes, scores and fits rooms, and a verdict."""
