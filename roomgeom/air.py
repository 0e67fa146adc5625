"""The speed of sound in air."""

import math

from roomgeom.errors import InputError

SPEED_AT_FREEZING = 331.3  # m/s, in dry air
FREEZING_KELVIN = 273.15
ROOM_CELSIUS = 20.0  # assumed where nothing is stated
# Wider than any room. A value outside is in another unit: kelvin, Fahrenheit or feet per second.
CELSIUS_RANGE = (-40.0, 55.0)
SPEED_RANGE = (300.0, 400.0)  # m/s


def speed_at(celsius: float) -> float:
    """Speed of sound in m/s at an air temperature.

    >>> round(speed_at(20), 1)
    343.2
    """
    return SPEED_AT_FREEZING * math.sqrt(1 + celsius / FREEZING_KELVIN)


def stated_speed(temperature: float | None, speed_of_sound: float | None) -> float | None:
    """The speed of sound from whichever of the two a user gave, or None."""
    if temperature is not None and speed_of_sound is not None:
        raise InputError("Give the temperature or the speed of sound, and not both.")
    for value, (least, most), unit in (
        (temperature, CELSIUS_RANGE, "degrees Celsius"),
        (speed_of_sound, SPEED_RANGE, "metres per second"),
    ):
        if value is not None and not least <= value <= most:
            raise InputError(f"{value:g} is not between {least:g} and {most:g}. Give it in {unit}.")
    return speed_of_sound if temperature is None else speed_at(temperature)
