"""The one way from a user's recordings to what the rest of roomgeom works on.

`takes` reads, checks, deconvolves and repairs each take, in that order, for every command. From
there `arrivals` goes on to the echoes, `survey` to what the wall search needs, and `decays` to
whole responses.
"""
