"""The commands of `iqp`. Each is a module with `run(options)`."""
