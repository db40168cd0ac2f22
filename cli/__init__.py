"""Commands and settings: the only place that wires the other packages together."""
