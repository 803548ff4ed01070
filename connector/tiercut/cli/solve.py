"""`tiercut rank`, `layers`, `cut` and `cluster`: one command, made for each problem."""

import json
import signal
from dataclasses import replace
from itertools import starmap
from typing import Any

import click

from tiercut.cli.flags import SectionedCommand, env_file_flag, flags_of
from tiercut.cli.own_process import import_driver
from tiercut.cli.repeated_flags import flag_warnings
from tiercut.core.job import Job, option_groups
from tiercut.core.spelling import FlagSpelling
from tiercut_solvers.problem import Problem


def example_commands(problem: Problem) -> list[str]:
    flags = (starmap(FlagSpelling().setting, example.items()) for example in problem.examples)
    return [" ".join(["tiercut", problem.name, *words]) for words in flags]


def problem_command(problem: Problem) -> click.Command:
    examples = "".join(f"\n  {line}" for line in example_commands(problem))
    groups = option_groups(problem).values()

    @click.command(
        problem.name,
        cls=SectionedCommand,
        short_help=problem.summary,
        help=f"{problem.summary}\n\n{problem.description}\n\n\b\nExamples:{examples}",
        params=[flag for group in groups for flag in flags_of(group)],
    )
    @click.option("--json", "as_json", is_flag=True, help="Print the summary as one JSON object.")
    @env_file_flag
    def command(as_json: bool, env_file: str | None, **given: Any) -> int:
        return _run(Job.parse({"problem": problem.name, **given}), as_json, env_file)

    return command


def _run(job: Job, as_json: bool, env_file: str | None) -> int:
    from tiercut.cli.terminal import TerminalWatcher
    from tiercut.run.signals import interrupted_by
    from tiercut.run.workflow import run_job

    if not job.reads_files:
        import_driver()
    with interrupted_by(signal.SIGINT, signal.SIGTERM), TerminalWatcher() as watcher:
        outcome = run_job(job, env_file=env_file, watcher=watcher, interruptible=True)
    outcome = replace(outcome, warnings=[*flag_warnings(), *outcome.warnings])
    if as_json:
        click.echo(json.dumps(outcome.summary(), allow_nan=False))
    else:
        from tiercut.cli.summary import show

        show(outcome)
    return outcome.exit_code
