"""`python -m lostsales`"""

from lostsales.cli.main import main

if __name__ == "__main__":
    main()
