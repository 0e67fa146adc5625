"""Which of the devices that a system lists is the one that the user means."""

import re
from dataclasses import dataclass, replace

from roomgeom.errors import InputError

ASIO = "ASIO"
# Windows lists each device under all of these. The last two go through the others, and resample.
DIRECT_HOSTS = (ASIO, "Windows WASAPI", "Windows WDM-KS")
WINDOWS_HOSTS = (*DIRECT_HOSTS, "Windows DirectSound", "MME")
LINUX_HOSTS = ("ALSA", "PulseAudio")
CLAIMED_INPUTS = 32  # Linux's default devices claim this many or more, whatever is plugged in
STEREO = 2


@dataclass(frozen=True)
class Device:
    """A sound device of this computer.

    Attributes
    ----------
    number : int
        Its place in the list, which changes when devices come and go.
    name : str
    host : str
        The system through which it is reached, such as ALSA, JACK, Core Audio or WASAPI.
    inputs, outputs : int
        How many channels it has, or claims to have.
    rate : int
        Its own sample rate.
    default_input, default_output : bool
    real_inputs : int or None
        Of a device that only stands for a sound card, as Linux's default does: the most inputs
        that any card has. None for other devices.
    """

    number: int
    name: str
    host: str
    inputs: int
    outputs: int
    rate: int
    default_input: bool = False
    default_output: bool = False
    real_inputs: int | None = None


def with_real_inputs(devices: list[Device]) -> list[Device]:
    """The same list, with `real_inputs` where a device's own count means nothing."""

    def stands_in(device: Device) -> bool:
        is_card = "hw:" in device.name
        return device.host in LINUX_HOSTS and device.inputs >= CLAIMED_INPUTS and not is_card

    most = max([STEREO, *(device.inputs for device in devices if not stands_in(device))])
    return [
        replace(device, real_inputs=min(most, device.inputs)) if stands_in(device) else device
        for device in devices
    ]


def choose_devices(
    devices: list[Device], device: str | int | None, player: str | int | None
) -> tuple[Device, Device]:
    """The recorder and the player. Unless one is named, the card that records plays if it can."""
    recorder = _choose(devices, device, "input")
    if player is None and device is not None:
        if recorder.outputs:
            return recorder, recorder
        # Windows lists the two sides of one card as two devices.
        outputs = [one for one in devices if one.outputs and one.host == recorder.host]
        sides = [one for one in outputs if _is_same_card(one, recorder)] or _named(outputs, device)
        if sides:
            return recorder, sides[0]
    chosen = _choose(devices, player, "output")
    if recorder.host == chosen.host == ASIO and recorder != chosen:
        raise InputError(
            f"ASIO serves one device at a time, so {recorder.name} cannot record while "
            f"{chosen.name} plays. Give --player the number that it has under another host."
        )
    return recorder, chosen


def _choose(devices: list[Device], wanted: str | int | None, side: str) -> Device:
    able = [device for device in devices if getattr(device, f"{side}s")]
    option = "--device" if side == "input" else "--player"
    if not able:
        raise InputError(
            f"This computer has no sound device with an {side}. Plug one in, and check that the "
            "system shows it and lets this program use it."
        )
    if wanted is None:
        return max(able, key=lambda device: getattr(device, f"default_{side}"))
    found = _under_best_host(_named(able, wanted), side)
    if len(found) == 1:
        return found[0]
    shown = "; ".join(f"{one.number}: {one.name}, {one.host}" for one in found or able)
    if found:
        raise InputError(
            f"Several devices match '{wanted}' ({shown}). Give {option} more of the name, or "
            "the number."
        )
    raise InputError(
        f"No device with an {side} is called '{wanted}'. Plug it in, or give {option} one of "
        f"these: {shown}."
    )


def _named(devices: list[Device], wanted: str | int) -> list[Device]:
    """Those of that number or very name, or else with it in their name, or in "name, host"."""
    text = str(wanted).strip().casefold()
    exact = [one for one in devices if text in (str(one.number), one.name.casefold())]
    if exact or text.isdecimal():
        return exact
    return [one for one in devices if text in one.name.casefold()] or [
        one for one in devices if text in f"{one.name}, {one.host}".casefold()
    ]


def _under_best_host(found: list[Device], side: str) -> list[Device]:
    """On Windows, those under the direct host that shows the most channels. Elsewhere, all."""
    if not found or any(device.host not in WINDOWS_HOSTS for device in found):
        return found

    def merit(device: Device) -> tuple[bool, int, int]:
        channels = getattr(device, f"{side}s")
        return device.host in DIRECT_HOSTS, channels, -WINDOWS_HOSTS.index(device.host)

    best = max(found, key=merit).host
    return [device for device in found if device.host == best]


def _is_same_card(one: Device, other: Device) -> bool:
    """Whether two names such as "Line (Quad USB)" end in one card's. MME cuts long names short."""
    matches = [re.search(r"\((.{3,})", device.name) for device in (one, other)]
    cards = sorted((match[1] for match in matches if match), key=len)
    return len(cards) == 2 and cards[1].startswith(cards[0])
