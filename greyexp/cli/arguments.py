"""Which command was asked for, and its arguments."""

import argparse
import importlib
from contextlib import suppress
from typing import NoReturn

from greyexp.cli.command_names import COMMANDS
from greyexp.errors import GreyexpError, suggest
from greyexp.version import __version__

HELP = """\
greyexp: forecasting experiments for short series, composed from YAML and logged to MLflow.

Run
  greyexp                                   taiwan_gdp × ngbm × salp × mape
  greyexp sales.xlsx horizon=5              your own file, forecast by model=auto
  greyexp dataset=opec_oil model=gm         swap a part
  greyexp model=ngbm model.lam=0.5          fix a parameter that would be tuned
  greyexp model=rolling model.base=dgm      wrap any model
  greyexp 'model.lam={choices:[0.4,0.5]}'   choose a value on the training data
  greyexp -m model=gm,ngbm,naive            a grid, ending in a leaderboard
  greyexp -m experiment=hsin2015            a paper's table beside ours

Commands (each has its own --help)
  list [GROUP]       the data sets, models, optimizers, metrics, evaluations and experiments
  inspect FILE       how a file is read, without fitting; it takes the dataset keys
  ui                 open MLflow's UI on the runs
  report [SOURCE]    a paper's tables and figures, as HTML, LaTeX, Word and Excel, from a sweep
  sync [FOLDER]      upload results that MLflow does not have yet
  archive [SOURCE]   put a sweep or an experiment into one zip file, for a journal's supplement
  rerun SOURCE       repeat an archive, a sweep or a run, and say what differs
  audit FILE         check a paper's table: which grey model gives each column, and its errors
  train SOURCE...    train the networks of model=learned on your own series

Keys, as key=value
  dataset  model  optimizer  metric  evaluation  experiment      choices: greyexp list
  dataset.path .value .time .id .sheet .season                   inferred when not given
  dataset.exclude=2020-03..2020-06          periods that fitting treats as unknown
  test_size  horizon                        points held out; points forecast past the end
  transform=shift|log|level_ratio           fit on a shifted or logged series
  bounds.lower  bounds.upper                keep forecasts and intervals within these
  validation.origins=N                      tune on N past origins, not on the fit
  intervals.levels=[80,95]                  prediction intervals; [] for none
  tracking.uri .experiment .description .tags.NAME .log_model
  report.proposed .digits .font .labels.KEY                      also for `greyexp report`
  name  seed  resume  data_dir  workers  plots
  hydra/launcher=joblib                     run a grid on all cores

Options
  -m, --multirun       run every combination of comma-separated values
  --config-dir DIR     also look in DIR for YAML files and your own classes
  --cfg job            print the composed config, with every key, and stop
  -sc install=bash     print the script for tab completion; also zsh or fish
  --hydra-help         Hydra's other options and config groups
  --version
"""
_SWITCHES = (
    ("--help", "-h"),
    ("--hydra-help",),
    ("--version",),
    ("--run", "-r"),
    ("--multirun", "-m"),
    ("--resolve",),
    ("--shell-completion", "-sc"),
)


class _Parser(argparse.ArgumentParser):
    def error(self, message: str) -> NoReturn:
        raise GreyexpError(f"{message}. See `{self.prog} --help`.")

    def read(self, argv: list[str]) -> argparse.Namespace:
        arguments, unknown = self.parse_known_intermixed_args(argv)
        if unknown and unknown[0].startswith("-"):
            options = [option for action in self._actions for option in action.option_strings]
            raise GreyexpError(f"there is no option {unknown[0]}. {suggest(unknown[0], options)}")
        if unknown:
            self.error(f"'{unknown[0]}' is one argument too many")
        return arguments


def dispatch(argv: list[str]) -> int:
    """Run what the words ask for, and give the exit status."""
    if argv and argv[0] in COMMANDS:
        return _run_command(argv[0], argv[1:])
    arguments = _run_parser().read(argv)
    if arguments.version:
        print(f"greyexp {__version__}")
        return 0
    if arguments.run and arguments.multirun:
        raise GreyexpError("--run and --multirun exclude each other. Give one of them.")
    if arguments.help:
        print(HELP)
        if len(argv) == 1:
            return 0
    from greyexp.cli.app.launch import launch

    if arguments.help:
        # Hydra's help follows, with the config that the other words compose, if they do.
        with suppress(GreyexpError):
            launch(arguments)
        return 0
    return launch(arguments)


def _run_parser() -> _Parser:
    """Hydra's flags. Its own parser would take no file names between them, and is slow to import."""
    parser = _Parser("greyexp", add_help=False, allow_abbrev=False)
    parser.add_argument("words", nargs="*")
    for flags in _SWITCHES:
        parser.add_argument(*flags, action="store_true")
    parser.add_argument("--config-path", "-cp")
    parser.add_argument("--config-dir", "-cd")
    parser.add_argument("--experimental-rerun")
    parser.add_argument("--config-name", "-cn", default="config")
    parser.add_argument("--cfg", "-c", choices=["job", "hydra", "all"])
    parser.add_argument("--package", "-p")
    parser.add_argument(
        "--info",
        "-i",
        nargs="?",
        const="all",
        choices=["all", "config", "defaults", "defaults-tree", "plugins", "searchpath"],
    )
    return parser


def _run_command(command: str, words: list[str]) -> int:
    module = importlib.import_module(f"greyexp.cli.commands.{COMMANDS[command]}")
    parser = _Parser(f"greyexp {command}", allow_abbrev=False)
    module.add_arguments(parser)
    if getattr(module, "USES_STORE", True):
        parser.epilog = (
            "tracking.uri=URI names the store, and tracking.experiment=NAME the experiment."
        )
    prefixes = (
        "tracking.uri=",
        "tracking.experiment=",
        *filter(None, [getattr(module, "OWN_KEYS", None)]),
    )
    pairs = [word for word in words if "=" in word and word.lstrip("+").startswith(prefixes)]
    arguments = parser.read([word for word in words if word not in pairs])
    keys = dict(word.lstrip("+").split("=", 1) for word in pairs)
    arguments.keys = {key: value for key, value in keys.items() if not key.startswith("tracking.")}
    arguments.uri = keys.get("tracking.uri", "").strip("'\"") or None
    arguments.experiment = keys.get("tracking.experiment", "").strip("'\"") or None
    return int(module.run(arguments))
