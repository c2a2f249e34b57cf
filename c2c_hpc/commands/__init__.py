"""One module for each command, with `main(options, world)`, and the steps that they share."""
