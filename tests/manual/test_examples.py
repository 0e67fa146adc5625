"""The tool that runs the manual's examples notices what it should, and nothing else."""

import pytest

from scripts.manual.examples import Runner, agree, refreshed

SHOWN = "wall 1   2.281 ± 0.004  +0.00  430  >99%\n"


@pytest.mark.parametrize(
    ("printed", "is_same"),
    [
        ("wall 1  2.283 ± 0.005  -0.00  424   99%\n", True),
        ("wall 1   2.301 ± 0.004  +0.00  430  >99%\n", False),
        ("wall 2   2.281 ± 0.004  +0.00  430  >99%\n", False),
        ("wall 1   2.281 ± 0.004  +0.00  380  >99%\n", False),
        ("reflector 1   2.281 ± 0.004  +0.00  430  >99%\n", False),
        (SHOWN + "warning: something new\n", False),
    ],
)
def test_only_the_last_digits_may_differ(printed, is_same):
    assert agree(SHOWN, printed) == is_same


def test_a_refresh_replaces_the_output_and_keeps_the_rest(tmp_path):
    page = (
        "Prose.\n<!-- a.csv -->\n```csv\n1,2\n```\n```console\n$ cat a.csv\n{}```\n"
        "```sh\n$ not run\n```\n```pycon\n>>> for n in (1, 2):\n...     print(n)\n{}>>> n\n{}```\n"
    )
    stale = page.format("old\n", "", "7\n")
    steps, _ = Runner(tmp_path).run(stale)
    assert refreshed(stale, steps) == page.format("1,2\n", "1\n2\n", "2\n")


def test_a_command_that_fails_is_not_taken_for_output(tmp_path):
    with pytest.raises(RuntimeError, match=r"absent\.json"):
        Runner(tmp_path).run("```console\n$ roomgeom explain absent.json\n```\n")
