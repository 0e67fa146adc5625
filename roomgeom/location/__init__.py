"""Find a microphone or a loudspeaker in a known room, from a single channel."""

from roomgeom.location.observation import observe
from roomgeom.location.result import Location, Place
from roomgeom.location.site import survey_site
from roomgeom.location.verdict import find_location

__all__ = ["Location", "Place", "find_location", "observe", "survey_site"]
