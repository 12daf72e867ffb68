"""One module for each command, with `EXAMPLES`, `add_flags(parser)` and `main(args)`."""
