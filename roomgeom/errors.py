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
        packages = " ".join(f'"{one}"' for one in _requirements(extra))
        super().__init__(
            f"{feature} needs the '{extra}' extra. "
            f'In roomgeom\'s folder, run: pip install ".[{extra}]"'
            + f"\nWithout that folder, run: pip install {packages}"
            * bool(packages)
        )


def _requirements(extra: str) -> list[str]:
    """What an extra installs. Nothing is known of that unless roomgeom itself is installed."""
    from importlib import metadata

    try:
        listed = [one.partition(";") for one in metadata.requires("roomgeom") or ()]
    except metadata.PackageNotFoundError:
        return []
    return [
        name.strip() for name, _, marker in listed if extra in marker.replace('"', "'").split("'")
    ]
