"""Find one end of the sound's way through a known room, from a single channel."""

from roomgeom.location.hearing import hear
from roomgeom.location.result import Location, Place
from roomgeom.location.site import survey_site
from roomgeom.location.verdict import find_location

__all__ = ["Location", "Place", "find_location", "hear", "survey_site"]
