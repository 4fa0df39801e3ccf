"""The commands. `cli.py` lists them, and loads the module of the one that is called."""
