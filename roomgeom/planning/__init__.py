"""Where to stand the loudspeaker next, from a result alone."""
