"""A room in the formats of modelling and drawing programs."""
