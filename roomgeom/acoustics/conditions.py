"""Whether the fitted speed of sound agrees with the air that was stated, or with any room's."""

from roomgeom.quantities.air import ROOM_HUMIDITY, attenuation_db, celsius_at
from roomgeom.result import Room

# Fitted less stated, in °C. Humid air is faster than dry, as if it were up to 3 °C warmer.
AGREEMENT = (-2.0, 5.0)
USUAL_CELSIUS = (8.0, 30.0)
SCALE = "The scale comes from the microphone positions: an error of 1% in them looks like 6 °C."


def air_loss_db(room: Room, hertz: float) -> float:
    """Decibels that a tone loses in each metre of a room's air."""
    humidity = None if room.stated is None else room.stated.humidity
    celsius = celsius_at(room.speed_of_sound, humidity or 0.0)
    return attenuation_db(hertz, celsius, ROOM_HUMIDITY if humidity is None else humidity)


def air_warnings(room: Room) -> tuple[str, ...]:
    """A sentence if the speed of sound is in doubt, which puts the room's scale in doubt too."""
    if room.stated is None or not room.walls:
        return ()
    temperature, speed = room.stated.temperature, room.stated.speed_of_sound
    humidity = room.stated.humidity or 0.0
    fitted = celsius_at(room.speed_of_sound, humidity)
    found = (
        f"The echoes give a speed of sound of {room.speed_of_sound:.1f} m/s, as in air at "
        f"{fitted:z.0f} °C"
    )
    if temperature is None and speed is None:
        if USUAL_CELSIUS[0] <= fitted <= USUAL_CELSIUS[1]:
            return ()
        return (f"{found}, which is unusual indoors. {SCALE} Check them, and give --temperature.",)
    stated = celsius_at(speed, humidity) if speed else temperature or 0.0
    if AGREEMENT[0] <= fitted - stated <= AGREEMENT[1]:
        return ()
    given = f"{speed:.1f} m/s" if temperature is None else f"{temperature:g} °C"
    return (f"{found}, but {given} was stated. {SCALE} Check both.",)
