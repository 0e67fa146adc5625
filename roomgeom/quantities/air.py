"""The speed of sound in air."""

import math

from roomgeom.errors import InputError

SPEED_AT_FREEZING = 331.3  # m/s, in dry air
SPEED_PER_VAPOUR = 0.0016  # relative, for each molar percent of water, which is lighter than air
FREEZING_KELVIN = 273.15
ROOM_CELSIUS = 20.0  # assumed where nothing is stated
ROOM_HUMIDITY = 50.0  # percent, relative; assumed for the sound that the air absorbs
# Wider than any room. A value outside is in another unit: kelvin, Fahrenheit or feet per second.
CELSIUS_RANGE = (-40.0, 55.0)
SPEED_RANGE = (300.0, 400.0)  # m/s


def speed_at(celsius: float, humidity: float = 0.0) -> float:
    """Speed of sound in m/s at an air temperature and a relative humidity in percent.

    >>> round(speed_at(20), 1)
    343.2
    >>> round(speed_at(20, 50), 1)
    343.8
    """
    dry = SPEED_AT_FREEZING * math.sqrt(1 + celsius / FREEZING_KELVIN)
    return dry * (1 + SPEED_PER_VAPOUR * _vapour(celsius, humidity))


def _vapour(celsius: float, humidity: float) -> float:
    """The molar percentage of water in air at sea level, after ISO 9613-1."""
    return float(
        humidity * 10 ** (4.6151 - 6.8346 * (273.16 / (FREEZING_KELVIN + celsius)) ** 1.261)
    )


def stated_speed(
    temperature: float | None, speed_of_sound: float | None, humidity: float | None = None
) -> float | None:
    """The speed of sound from whichever of the two a user gave, or None."""
    if temperature is not None and speed_of_sound is not None:
        raise InputError("Give the temperature or the speed of sound, and not both.")
    for value, (least, most), unit in (
        (temperature, CELSIUS_RANGE, "degrees Celsius"),
        (speed_of_sound, SPEED_RANGE, "metres per second"),
        (humidity, (0.0, 100.0), "percent"),
    ):
        if value is not None and not least <= value <= most:
            raise InputError(f"{value:g} is not between {least:g} and {most:g}. Give it in {unit}.")
    return speed_of_sound if temperature is None else speed_at(temperature, humidity or 0.0)


def celsius_at(speed: float, humidity: float = 0.0) -> float:
    """The temperature at which air of a relative humidity has a speed of sound.

    >>> round(celsius_at(speed_at(20)), 6), round(celsius_at(speed_at(20, 80), 80), 2)
    (20.0, 20.0)
    """
    celsius = ROOM_CELSIUS
    for _ in range(8):  # the water that the air holds depends on the answer
        vapour = _vapour(min(max(celsius, CELSIUS_RANGE[0]), CELSIUS_RANGE[1]), humidity)
        dry = speed / (1 + SPEED_PER_VAPOUR * vapour)
        celsius = FREEZING_KELVIN * ((dry / SPEED_AT_FREEZING) ** 2 - 1)
    return celsius


def attenuation_db(hertz: float, celsius: float, humidity: float = ROOM_HUMIDITY) -> float:
    """Decibels that a tone loses in each metre of air at sea level, after ISO 9613-1.

    `humidity` is relative, in percent. A temperature that no air has is taken as the nearest.

    >>> round(attenuation_db(8000, 20), 2)
    0.11
    """
    kelvin = FREEZING_KELVIN + min(max(celsius, CELSIUS_RANGE[0]), CELSIUS_RANGE[1])
    warmth = kelvin / 293.15
    vapour = _vapour(kelvin - FREEZING_KELVIN, humidity)
    # The relaxation frequencies of the two gases.
    oxygen = 24 + 40400 * vapour * (0.02 + vapour) / (0.391 + vapour)
    nitrogen = warmth**-0.5 * (9 + 280 * vapour * math.exp(-4.17 * (warmth ** (-1 / 3) - 1)))
    relaxation = 0.01275 * math.exp(-2239.1 / kelvin) / (oxygen + hertz**2 / oxygen)
    relaxation += 0.1068 * math.exp(-3352 / kelvin) / (nitrogen + hertz**2 / nitrogen)
    return 8.686 * hertz**2 * (1.84e-11 * warmth**0.5 + warmth**-2.5 * relaxation)
