"""The errors that roomgeom raises. Each says what is wrong, where, and what to do."""


class RoomgeomError(Exception):
    """Base class of every error that roomgeom raises on purpose."""


class InputError(RoomgeomError, ValueError):
    """The input cannot be used."""


class ResourceError(InputError):
    """This computer could not read or hold the input, which may itself be valid."""


class DeviceError(ResourceError):
    """A sound device is busy, was unplugged or has stopped. Another attempt may succeed."""


class MissingExtraError(RoomgeomError, ImportError):
    """A feature needs an optional package that is not installed."""

    def __init__(self, feature: str, extra: str) -> None:
        super().__init__(
            f"{feature} needs the '{extra}' extra. "
            f'In roomgeom\'s folder, run: pip install ".[{extra}]"'
        )
