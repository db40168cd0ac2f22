"""One module per command. Each imports heavy libraries inside its function, so --help stays quick."""
