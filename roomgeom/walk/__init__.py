"""A walk: one microphone is carried round a room while a stereo pair plays short sweeps."""
