"""Lets `python -m arcs_sim` stand for `arcs-sim`."""

from arcs_sim.cli import main

if __name__ == "__main__":
    main()
