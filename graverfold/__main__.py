"""`python -m graverfold` is the `graverfold` command."""

from graverfold.cli import main

if __name__ == "__main__":
    main(prog_name="graverfold")
