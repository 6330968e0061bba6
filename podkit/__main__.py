"""python -m podkit."""

from .cli import main

main()
