"""Files, folders and archives behind one interface."""
