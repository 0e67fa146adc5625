"""Fuzz the parsers of tables, JSON, XML and REW's text, and print the slowest cases.

From the project's root: python -m scripts.benchmarks.parsers [SEEDS] [CHARACTERS]
"""

import argparse
import tempfile
import time
import warnings
from pathlib import Path

from tests.io.hostile import READERS, mutated, read_or_refuse

SHOWN = 5


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("seeds", type=int, nargs="?", default=200)
    parser.add_argument("characters", type=int, nargs="?", default=100_000)
    arguments = parser.parse_args()
    warnings.simplefilter("error")
    timings = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "given.txt"
        for seed in range(arguments.seeds):
            path.write_bytes(mutated(seed, arguments.characters))
            for reader in READERS:
                started = time.process_time()
                try:
                    read_or_refuse(reader, path)
                except Exception as error:
                    print(f"seed {seed}, as {reader}: {error!r:.200}")
                timings.append((time.process_time() - started, seed, reader))
    for seconds, seed, reader in sorted(timings, reverse=True)[:SHOWN]:
        print(f"{seconds:5.2f} s  seed {seed}, as {reader}: {mutated(seed, 20)[:120]!r}")


if __name__ == "__main__":
    main()
