"""The task language: syntax tree, parser, timed automata and the monitor."""
