"""The entry point, which turns each expected failure into a one-line message and a status."""

import atexit
import contextlib
import gc
import os
import signal
import sys
import threading
import warnings
from collections.abc import Iterator
from typing import Any

import click

from cirq_diagonal_hardware._cli import commands
from cirq_diagonal_hardware._cli.terminal import kernel_notice, warn
from cirq_diagonal_hardware._text import one_line

# What a shell reports for a process that SIGINT or SIGPIPE ended.
_INTERRUPTED, _PIPE_CLOSED = 130, 141
# Garbage is looked for after this many new objects. Python's default suits smaller programs.
_OBJECTS_PER_COLLECTION = 100_000
_REPEAT_SECONDS = 1.0


@contextlib.contextmanager
def _plain_endings() -> Iterator[None]:
    """Turns bad input, interrupts and closed pipes into exits without a traceback."""
    try:
        yield
    except click.exceptions.NoArgsIsHelpError:
        raise
    except click.UsageError as error:
        # With no context, the error is shown without the usage lines.
        raise click.UsageError(one_line(error.format_message())) from None
    except KeyboardInterrupt:
        click.echo("Interrupted.", err=True)
        raise click.exceptions.Exit(_INTERRUPTED) from None
    except BrokenPipeError:
        raise click.exceptions.Exit(_PIPE_CLOSED) from None
    except OSError as error:
        cause = f"{error.filename}: {error.strerror}." if error.filename else str(error)
        raise click.ClickException(one_line(cause)) from None
    except (ValueError, OverflowError) as error:
        raise click.ClickException(one_line(str(error))) from None
    except MemoryError:
        raise click.ClickException("Out of memory. Use fewer qubits or terms.") from None


@contextlib.contextmanager
def _insistent_interrupts() -> Iterator[None]:
    """Repeats a Ctrl-C until it ends the block, with no traceback for one that is dropped.

    Python drops an exception that is raised in a finalizer or in a callback from C, and loading a
    kernel runs many of those.
    """
    is_main_thread = threading.current_thread() is threading.main_thread()
    if not is_main_thread or signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
        yield
        return
    has_ended, usual_report = threading.Event(), sys.unraisablehook

    def repeat() -> None:
        if not has_ended.wait(_REPEAT_SECONDS):
            signal.raise_signal(signal.SIGINT)

    def interrupt(*_: object) -> None:
        threading.Thread(target=repeat, daemon=True).start()
        raise KeyboardInterrupt

    def report(dropped: Any) -> None:
        if dropped.exc_type is not KeyboardInterrupt:
            usual_report(dropped)

    sys.unraisablehook = report
    signal.signal(signal.SIGINT, interrupt)
    try:
        yield
    finally:
        has_ended.set()
        signal.signal(signal.SIGINT, signal.default_int_handler)
        sys.unraisablehook = usual_report


class _Program(click.Group):
    """The group of commands. It shows errors and warnings as single lines."""

    def parse_args(self, ctx: click.Context, args: list[str]) -> list[str]:
        with _plain_endings():
            return super().parse_args(ctx, args)

    def invoke(self, ctx: click.Context) -> Any:
        with _plain_endings(), warnings.catch_warnings(action="default", category=UserWarning):
            warnings.showwarning = lambda message, *_, **__: warn(str(message))
            with _insistent_interrupts(), kernel_notice():
                return super().invoke(ctx)

    def __call__(self, *args: Any, **kwargs: Any) -> Any:
        # Looking for garbage among Cirq's objects, also at exit, takes a fifth of a short run.
        thresholds = gc.get_threshold()
        gc.set_threshold(_OBJECTS_PER_COLLECTION)
        atexit.register(gc.freeze)
        try:
            return self.main(*args, **kwargs)
        except SystemExit as ending:
            if ending.code in (_INTERRUPTED, _PIPE_CLOSED):
                # A normal exit would wait for the search threads, and flush to the closed pipe.
                with contextlib.suppress(OSError):
                    sys.stderr.flush()
                os._exit(ending.code)
            raise
        finally:
            gc.set_threshold(*thresholds)


@click.group(
    "cirq-diagonal",
    cls=_Program,
    commands=[
        commands.sweep_command,
        commands.study_command,
        commands.compile_command,
        commands.prepare_command,
        commands.heat_command,
        commands.run_command,
        commands.devices_command,
    ],
    context_settings={"help_option_names": ["-h", "--help"], "show_default": True},
)
@click.version_option(package_name="cirq-diagonal", message="cirq-diagonal %(version)s")
def main() -> None:
    """Compile diagonal operators for Google-style grid devices."""
