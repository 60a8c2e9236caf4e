"""The demo: real nodes as child processes, and their recording."""
