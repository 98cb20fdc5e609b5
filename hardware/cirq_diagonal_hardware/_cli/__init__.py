"""The `cirq-diagonal` command.

`main`, `options` and the subcommands import Cirq only once there is work to do, so that `--help`
answers at once.
"""
