"""One module for each command, with `main(options, world)`: parse, call and print."""
