"""Propose, score and fit in turn, and keep many rival rooms."""
