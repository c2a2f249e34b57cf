"""One module for each command, each with `main(options, world)`."""
