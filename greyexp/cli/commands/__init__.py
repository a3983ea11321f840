"""The commands, one module each. cli/command_names.py lists them.

A module provides:

add_arguments(parser)
    Declares its arguments.
run(arguments)
    Does the work, and gives the exit status. Besides the declared arguments, `arguments.uri` and
    `arguments.experiment` hold the values of tracking.uri=… and tracking.experiment=…, or None.
USES_STORE = False
    Optional. Leaves those two keys out of the command's help.
OWN_KEYS = "report."
    Optional. The key=value pairs that begin so are given to it in `arguments.keys`.
"""
