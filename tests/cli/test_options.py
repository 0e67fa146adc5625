import inspect

import pytest
import typer
from typer.testing import CliRunner

from roomgeom import reconstruct
from roomgeom.cli import COMMANDS, options
from roomgeom.cli.stated import Options
from roomgeom.intake.statement import Statement

app = typer.Typer(rich_markup_mode=None)


@app.command()
def show(
    latency: options.Latency = None,
    temperature: options.Temperature = None,
    speed: options.SpeedOfSound = None,
    unit: options.Unit = None,
    channels: options.Channels = None,
):
    print(latency, temperature, speed, unit, channels)


def test_values_pass_as_typed():
    outcome = CliRunner().invoke(app, "--latency 168samples --temperature -5 --channels 1-4")
    assert outcome.output == "168samples -5.0 None None 1-4\n"


@pytest.mark.parametrize(
    ("arguments", "advice"),
    [
        ("--latency 3.5", "its unit"),
        ("--temperature 68", "degrees Celsius"),
        ("--temperature nan", "degrees Celsius"),
        ("--speed-of-sound 1125", "metres per second"),
        ("--unit yd", "m, cm, mm, ft, in"),
        ("--channels 0-3", "count from 1"),
    ],
)
def test_wrong_values_exit_2_with_advice(arguments, advice):
    outcome = CliRunner().invoke(app, arguments)
    assert outcome.exit_code == 2
    assert advice in outcome.output


def test_help_lists_every_command_with_its_whole_summary(cli):
    listed = cli("--help").out.split("Commands:")[1]
    assert set(COMMANDS) <= set(listed.split())
    assert "..." not in listed


def test_each_keyword_of_reconstruct_is_an_option_with_the_same_default():
    keywords, offered, stated = (
        {name: one.default for name, one in inspect.signature(call).parameters.items()}
        for call in (reconstruct, Options, Statement)
    )
    assert keywords.keys() - offered.keys() == {"inputs", "start", "output", "progress"}
    assert stated.items() <= offered.items() <= keywords.items()
