"""Reading and writing models, maps and automata: one module for each format."""
