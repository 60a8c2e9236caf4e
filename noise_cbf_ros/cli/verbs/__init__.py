"""One module for each command, with `HELP`, `add_arguments(parser)` and `run(args)`.

`READS_CONFIG = False` leaves out `--set`, and `WRITES_RESULTS = False` leaves out `--out`.
All are imported at every start, so they import what is slow inside `run`.
"""
