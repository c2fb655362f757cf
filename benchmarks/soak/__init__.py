"""Mixed goals from several clients, against one real node, on loopback."""
