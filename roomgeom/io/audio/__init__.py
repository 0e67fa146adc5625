"""Recordings and impulse responses, in the formats that recorders and programs save."""
