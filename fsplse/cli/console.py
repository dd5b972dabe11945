"""Messages, the progress bar and exit codes."""

import io
import logging
import os
import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import click

from fsplse.errors import InputError, RunError

FIRST_LINE = 10.0  # seconds, before work that has no bar shows its progress. The pauses then double.


class _Messages(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        prefix = "warning: " if record.levelno >= logging.WARNING else ""
        print(prefix + record.getMessage(), file=sys.stderr, flush=True)


_MESSAGES = _Messages()


class Commands(click.Group):
    def main(self, *arguments: Any, **options: Any) -> Any:
        if isinstance(sys.stdout, io.TextIOWrapper):  # On Windows, redirected output lacks σ and √.
            sys.stdout.reconfigure(errors="backslashreplace")
        return super().main(*arguments, **options)

    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(self.commands)

    def invoke(self, ctx: click.Context) -> Any:
        os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # Its threads cost start-up time and are never used.
        logger = logging.getLogger("fsplse")
        level = logger.level
        logger.addHandler(_MESSAGES)
        logger.setLevel(logging.INFO)
        try:
            return super().invoke(ctx)
        except BrokenPipeError:
            raise  # click ends quietly, as when the output goes to `head`
        except InputError as error:
            message, code = f"error: {error}", 2
        except (RunError, OSError) as error:
            message, code = f"error: {error}", 1
        except MemoryError:
            message, code = "error: out of memory. Finished work is kept; use fewer --jobs, modes or steps.", 1
        except KeyboardInterrupt:
            resume = " Finished work is kept: run the same command again, without --overwrite, to resume."
            message, code = "Interrupted." + resume * (ctx.invoked_subcommand == "simulate"), 130
        finally:
            logger.removeHandler(_MESSAGES)
            logger.setLevel(level)
        click.echo(message, err=True)
        ctx.exit(code)


@contextmanager
def _progress_lines(label: str) -> Iterator[Callable[[int, int], None]]:
    ended, latest = threading.Event(), deque[str]([""], maxlen=1)

    def report() -> None:
        seconds = 0.0
        while not ended.wait(pause := min(max(seconds, FIRST_LINE), 600)):
            seconds += pause
            print(f"{label}: {latest[0]}{seconds:.0f} s so far", file=sys.stderr, flush=True)

    threading.Thread(target=report, daemon=True).start()
    try:
        yield lambda done, total: latest.append(f"{done / max(total, 1):.0%} done, ")
    finally:
        ended.set()


@contextmanager
def progress_bar(label: str) -> Iterator[Callable[[int, int], None]]:
    """Without a terminal, it is a line now and then."""
    if not sys.stderr.isatty():
        with _progress_lines(label) as progress:
            yield progress
        return
    from rich.console import Console
    from rich.progress import Progress

    with Progress(console=Console(stderr=True, soft_wrap=True), transient=True) as bar:
        task = bar.add_task(label, total=None)
        yield lambda done, total: bar.update(task, completed=done, total=total)
