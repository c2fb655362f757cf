"""Files: scenarios, maps, covers, plans and flight logs."""
