"""A progress bar on standard error."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from rich.console import Console
from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn


@contextmanager
def progress_bar() -> Iterator[Callable[[str, float | None], None]]:
    """A callback (activity, fraction done or None) that draws on a terminal and vanishes at the end."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(
        *columns, console=console, transient=True, disable=not (console.is_terminal or console.is_jupyter)
    ) as bar:
        task = bar.add_task("", total=None)

        def update(activity: str, fraction: float | None) -> None:
            bar.tasks[0].total = None if fraction is None else 1.0  # None makes the bar pulse
            bar.update(task, description=activity, completed=min(fraction or 0.0, 0.999))

        yield update
