"""`greyexp list`: show the presets that each config group offers."""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from greyexp.config import catalogue
from greyexp.errors import GreyexpError, suggest

USES_STORE = False


def add_arguments(parser: ArgumentParser) -> None:
    """Declare the command's arguments."""
    parser.description = "Show the choices of each config group. Models are grouped by family."
    parser.add_argument(
        "group",
        nargs="?",
        help="the group to show: dataset, model, optimizer, metric, evaluation or experiment; "
        "by default all",
    )
    parser.add_argument("--config-dir", "-cd", help="a folder with your own YAML files and classes")


def run(arguments: Namespace) -> int:
    """Print the choices."""
    asked = (arguments.group or "").removesuffix("s")  # `greyexp list models` works too
    if asked and asked not in catalogue.GROUPS:
        raise GreyexpError(
            f"there is no group '{arguments.group}'. {suggest(asked, catalogue.GROUPS)}"
        )
    folders = catalogue.folders(arguments.config_dir)
    groups = [asked] if asked else catalogue.GROUPS
    for group in groups:
        print(f"{group}=")
        files = catalogue.choices(group, folders)
        if group == "model":
            for family, members in catalogue.by_family(files).items():
                print(f"  {family}:")
                _print_choices(members, indent=4)
        else:
            _print_choices(files, indent=2)
        print()
    print("To see a choice's keys: greyexp model=ngbm --cfg job")
    return 0


def _print_choices(files: dict[str, Path], indent: int) -> None:
    for name, path in files.items():
        label = " " * indent + name
        print(f"{label:<22} {catalogue.description(path)}".rstrip())
