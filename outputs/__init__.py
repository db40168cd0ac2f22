"""Records out to the world."""
