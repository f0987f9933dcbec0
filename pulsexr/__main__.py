"""``python -m pulsexr``, for where the command is not on the path."""

from pulsexr.cli import main

if __name__ == "__main__":
    main(prog_name="pulsexr")
