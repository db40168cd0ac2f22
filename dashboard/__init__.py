"""Records in, pictures out. Nothing here is public."""
