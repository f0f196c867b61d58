"""`python -m burstgen.cli` is the `codegen` command."""

from burstgen.cli.main import main

if __name__ == "__main__":
    main()
