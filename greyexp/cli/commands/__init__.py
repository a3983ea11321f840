"""The commands, one module each. cli/command_names.py lists them.

A module's `add_arguments(parser)` declares its arguments, and its `run(arguments)` gives the exit
status. `arguments.uri` and `arguments.experiment` hold the words tracking.uri=… and
tracking.experiment=…; a module that has no use for them sets `USES_STORE = False`.
"""
