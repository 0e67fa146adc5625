"""The public interface of the roomgeom that is installed, as plain data.

At a release, `python tests/compatibility/interface.py` prints the interface.json to store.
"""

import dataclasses
import inspect
import re

import typer

import roomgeom
from roomgeom.cli import build_app
from roomgeom.io.json_text import format_json

# Classes that public calls return, whose fields are public although their names are not.
RESULTS = {"explain": ("Explanation", "Reflection", "Strength"), "simulate": ("Scene",)}


def public_objects():
    objects = {name: getattr(roomgeom, name) for name in roomgeom.__all__}
    return objects | {f"edm.{name}": getattr(roomgeom.edm, name) for name in roomgeom.edm.__all__}


def returned_classes():
    modules = {call: inspect.getmodule(getattr(roomgeom, call)) for call in RESULTS}
    return {name: getattr(modules[call], name) for call in RESULTS for name in RESULTS[call]}


def parameters(call):
    """Each parameter as it is written in a signature, without its type."""
    written = {"positional": [], "keywords": []}
    for one in inspect.signature(call).parameters.values():
        text = str(one.replace(annotation=one.empty))
        if dataclasses.is_dataclass(one.default) and one.default == type(one.default)():
            text = f"{one.name}={type(one.default).__name__}()"
        written["keywords" if one.kind == one.KEYWORD_ONLY else "positional"].append(text)
    return written


def attributes(cls):
    fields = [one.name for one in dataclasses.fields(cls)] if dataclasses.is_dataclass(cls) else []
    return sorted({*fields, *(name for name in vars(cls) if not name.startswith("_"))})


def choices(option, command):
    """Versions of typer keep these in different places, but all print them in the help."""
    usage = option.get_help_record(typer.Context(command))[0]
    return re.findall(r"(?<=[<\[|])[a-z-]+(?=[|>\]])", usage) if "|" in usage else []


def flags(command):
    """Each spelling of each option, with what a user may rely on."""
    return {
        flag: [
            "switch" if option.is_flag else "value",
            f"default {getattr(option.default, 'value', option.default)}",
            *["optional"] * (not option.required),
            *["repeats"] * option.multiple,
            *(f"choice {choice}" for choice in choices(option, command)),
        ]
        for option in command.params
        for flag in (*option.opts, *option.secondary_opts)
        if flag.startswith("-")
    }


def field_paths(value, path=""):
    """Every field of a JSON document, as in "walls.normal"."""
    inner = []
    if isinstance(value, list):
        inner = [field_paths(item, path) for item in value]
    if isinstance(value, dict):
        inner = [field_paths(item, f"{path}.{key}".lstrip(".")) for key, item in value.items()]
    return {path}.union(*inner) - {""}


def interface():
    objects = public_objects()
    classes = {name: one for name, one in objects.items() if inspect.isclass(one)}
    classes |= returned_classes()
    errors = {name: one for name, one in classes.items() if issubclass(one, Exception)}
    commands = typer.main.get_command(build_app()).commands
    return {
        "calls": {name: parameters(one) for name, one in objects.items() if name not in errors},
        "attributes": {name: attributes(one) for name, one in classes.items()},
        "bases": {name: [base.__name__ for base in one.__mro__] for name, one in errors.items()},
        "commands": {name: flags(command) for name, command in commands.items()},
    }


if __name__ == "__main__":
    print(format_json(interface()))
