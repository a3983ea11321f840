"""The commands that `greyexp` takes as its first word, each with its module in cli/commands/."""

COMMANDS = {
    "list": "listing",
    "inspect": "inspect",
    "train": "train",
    "ui": "ui",
    "report": "report",
    "sync": "sync",
    "rerun": "rerun",
    "archive": "archive",
    "audit": "audit",
}
