"""The syntax of files: finding them, reading their text, and making output appear whole."""
