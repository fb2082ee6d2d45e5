"""`python -m heur`."""

from heur.cli import main

if __name__ == "__main__":
    main()
