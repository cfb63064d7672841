"""From a command line to a checked request: Hydra composes, and these modules validate."""
