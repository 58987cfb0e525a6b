"""`python -m symcold`."""

from symcold.cli.app import main

if __name__ == "__main__":
    main()
