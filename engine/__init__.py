"""Windows in, records out."""
