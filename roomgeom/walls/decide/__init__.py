"""From the rival rooms to what is asserted, with probabilities, error bars and warnings."""
