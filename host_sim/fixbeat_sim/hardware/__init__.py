"""A real board, seen from the PC: its board file, its port, its REPL, and what is installed on it."""
