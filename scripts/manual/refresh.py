"""Bring the manual up to date with the code: shown output, pictures and the list of options.

python -m scripts.manual.refresh                        # every page, in about two minutes
python -m scripts.manual.refresh docs/how-to/decay.md   # some pages
"""

import argparse
import shutil
import tempfile
from pathlib import Path

from scripts.manual import commands
from scripts.manual.examples import DOCS, PAGES, ROOT, Runner, refreshed
from scripts.manual.method_picture import draw_method

IMAGES = DOCS / "images"
# Pictures that a page's own examples draw, and the names that they have in IMAGES.
PICTURES = {
    "README.md": {"studio/room.png": "simulated-studio.png"},
    "docs/how-to/report.md": {"client/plan.png": "simulated-studio-plan.png"},
    "docs/how-to/placement.md": {"result/plan.png": "simulated-next-position.png"},
    "docs/api.md": {"response.png": "simulated-response.png"},
    "docs/how-to/decay.md": {"decay/decay.png": "simulated-decay.png"},
    "docs/how-to/shapes.md": {"l-room/plan.png": "simulated-l-room.png"},
    "docs/tutorials/one-microphone.md": {"report/room.png": "simulated-panels.png"},
    "docs/tutorials/steps.md": {
        f"{step}.png": f"steps-{step}.png" for step in ("arrivals", "sorted", "images")
    },
    "docs/tutorials/array.md": {"report/plan.png": "simulated-array-plan.png"},
}


def refresh(page: Path, runner: Runner) -> None:
    """Run a page's examples, and write their output and pictures into the manual."""
    text = page.read_text("utf-8")
    steps, folder = runner.run(text)
    new = refreshed(text, steps)
    if page == commands.PAGE:
        new = commands.with_reference(new)
    if page == DOCS / "method.md":
        draw_method(IMAGES / "method.png")
    name = page.relative_to(ROOT).as_posix()
    for drawn, kept in PICTURES.get(name, {}).items():
        shutil.copyfile(folder / drawn, IMAGES / kept)
    if new != text:
        page.write_text(new, "utf-8")
        print(f"Changed {name}. Check that its prose still matches.")


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("pages", nargs="*", type=Path, default=PAGES, metavar="PAGE")
    pages = parser.parse_args().pages
    with tempfile.TemporaryDirectory() as scratch:
        runner = Runner(Path(scratch))
        for page in pages:
            refresh(page.resolve(), runner)


if __name__ == "__main__":
    main()
