"""`hybridload schema`."""

import argparse
import json


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = (
        "Save it with `hybridload schema > hybridload.schema.json`. An editor that has YAML support then "
        "completes and checks an experiment file that starts with the line "
        "`# yaml-language-server: $schema=hybridload.schema.json`."
    )


def run(args: argparse.Namespace) -> int:
    from hybridload.config.schema import experiment_schema

    print(json.dumps(experiment_schema(), indent=2))
    return 0
