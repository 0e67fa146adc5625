"""The speed of sound in air."""

import math

SPEED_AT_FREEZING = 331.3  # m/s, in dry air
FREEZING_KELVIN = 273.15
ROOM_CELSIUS = 20.0  # assumed where nothing is stated


def speed_at(celsius: float) -> float:
    """Speed of sound in m/s at an air temperature.

    >>> round(speed_at(20), 1)
    343.2
    """
    return SPEED_AT_FREEZING * math.sqrt(1 + celsius / FREEZING_KELVIN)


def celsius_at(speed: float) -> float:
    """Air temperature at which sound travels at `speed` m/s."""
    return FREEZING_KELVIN * ((speed / SPEED_AT_FREEZING) ** 2 - 1)
