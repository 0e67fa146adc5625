"""Run the command line as ``python -m roomgeom``."""

from roomgeom.cli import main

if __name__ == "__main__":
    main()
