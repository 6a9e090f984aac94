"""`python -m evanscan` is the command."""

from ._command import main

main()
