"""A module for each command, and all parsing of arguments and writing to the terminal."""
