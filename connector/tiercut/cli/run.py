"""`tiercut run`: the jobs of a job file."""

import sys
from typing import Any

import click

from tiercut.cli.flags import SectionedCommand, env_file_flag, option_flags
from tiercut.cli.own_process import import_driver
from tiercut.run.options import RunOptions


@click.command(cls=SectionedCommand)
@click.argument("file", metavar="JOBS.toml")
@click.argument("name", required=False)
@option_flags(RunOptions)
@click.option("--json", "as_json", is_flag=True, help="Print one JSON object a job, each a line.")
@env_file_flag
def run(file: str, name: str | None, as_json: bool, env_file: str | None, **given: Any) -> int:
    """Run the jobs of a file in order, or the one named.

    The whole file is checked before any job starts. The exit status is that of the first job
    that fails. Paths in the file count from the file's own folder.

    \b
    Examples:
      tiercut run jobs.toml
      tiercut run jobs.toml nightly --dry-run
      tiercut run jobs.toml --log-format json --metrics-file tiercut.prom

    \b
    A job file has a table for each job, with the flags' names as keys:
      [jobs.nightly]
      problem = "rank"
      label = ["Team"]
      max_tiers = 3
      write = true
    """
    options = RunOptions.parse(given)
    if not options.check:
        import_driver()
    from tiercut.run.batch import Terminal, run_file

    terminal = None
    if options.log_format is None and sys.stderr.isatty():
        from tiercut.cli.summary import show
        from tiercut.cli.terminal import TerminalWatcher

        terminal = Terminal(TerminalWatcher, show)
    return run_file(file, name, options, as_json=as_json, env_file=env_file, terminal=terminal)
