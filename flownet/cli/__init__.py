"""The `flownet` command. It imports what a subcommand needs only once that runs, so `--help` is instant."""

import argparse
import json
import os
import sys
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from flownet.cli import check, compare, export, report, run, simulate
from flownet.cli.terminal import BAD_INPUT, NO_SCHEDULE, SCHEDULE, say


class _Version(argparse.Action):
    def __call__(self, parser: argparse.ArgumentParser, *_: Any, **__: Any) -> None:
        import flownet

        print(f"flownet {flownet.__version__}")
        parser.exit()


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="flownet",
        description="Schedule energy hubs on an AC distribution feeder.",
        epilog="Exit codes: 0 a schedule, 2 bad input, 3 infeasible, 4 stopped without a schedule.",
    )
    parser.add_argument("--version", action=_Version, nargs=0, help="show the version")
    commands = parser.add_subparsers(required=True, metavar="COMMAND")
    for module in (run, simulate, compare, check, report, export):
        module.add(commands)
    example = commands.add_parser("example", help="list the examples, or write one into the current folder")
    example.set_defaults(command=_example)
    example.add_argument("name", nargs="?")
    commands.add_parser("schema", help="print the study format as a JSON Schema for editors").set_defaults(
        command=_schema
    )
    return parser


def main(arguments: Sequence[str] | None = None) -> int:
    options = _parser().parse_args(arguments)
    from flownet.inputs.errors import StudyError

    try:
        return int(options.command(options))
    except StudyError as error:
        say(*(f"error: {fault}" for fault in error.faults))
        return BAD_INPUT
    except KeyboardInterrupt:
        say("stopped by Ctrl-C, with no schedule")
        return NO_SCHEDULE
    except RuntimeError as error:
        from flownet.results.audit import AuditError

        if not isinstance(error, AuditError):
            raise
        say(*f"error: {error}".splitlines())
        return NO_SCHEDULE
    except MemoryError:
        say("error: the memory ran out; try fewer steps, scenarios or workers, or `analysis: {type: rolling}`")
        return NO_SCHEDULE
    except BrokenPipeError:  # the reader, say `head`, has had enough
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return SCHEDULE


def _example(options: argparse.Namespace) -> int:
    from flownet.examples import copy_example, examples

    if options.name is None:
        say(*(f"{name:<16}{title}" for name, title in examples().items()), file=sys.stdout)
    else:
        studies = copy_example(options.name, Path())
        say(
            f"Wrote {options.name}.md and its studies. Run one with:",
            *(f"  flownet run {path}" for path in studies),
            file=sys.stdout,
        )
    return SCHEDULE


def _schema(options: argparse.Namespace) -> int:
    from flownet.reference import schema

    print(json.dumps(schema(), indent=1))
    return SCHEDULE
