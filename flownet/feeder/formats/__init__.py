"""Network files, read as data. None is handed to a reader that could run code or import a module."""
