"""Measuring live: record, reconstruct, and say where the loudspeaker should go next."""
