"""Find one end of the sound's way through a known room, from a single channel."""

from roomgeom.inference.location.hearing import hear
from roomgeom.inference.location.result import Location, Place
from roomgeom.inference.location.site import survey_site
from roomgeom.inference.location.verdict import find_location

__all__ = ["Location", "Place", "find_location", "hear", "survey_site"]
