"""Who ran a job, and from which commit, under the tags that MLflow's UI shows."""

import functools
import getpass
import os
import subprocess
import sys
from contextlib import suppress
from pathlib import Path


@functools.lru_cache(maxsize=1)
def tags(home: Path, command_id: str) -> dict[str, str]:
    """The user, and the commit of the working folder or else of the script that was started.

    All jobs of a sweep give the same `command_id`, so git is asked once for them.
    """
    script_folder = Path(sys.argv[0] if sys.argv else "").absolute().parent
    return {**_user(), **(_commit(home) or _commit(script_folder))}


def _user() -> dict[str, str]:
    # A container's user may have no name.
    with suppress(KeyError, ImportError, OSError):
        return {"mlflow.user": os.environ.get("MLFLOW_TRACKING_USERNAME") or getpass.getuser()}
    return {}


def _commit(folder: Path) -> dict[str, str]:
    # Outside a repository git is not even started: on a Mac without it, that would open an
    # installer.
    if not any(os.path.exists(each / ".git") for each in (folder, *folder.parents)):  # noqa: PTH110
        return {}
    command = ["git", "rev-parse", "HEAD", "--abbrev-ref", "HEAD"]
    try:
        answer = subprocess.run(command, cwd=folder, capture_output=True, check=True, timeout=5)
        commit, branch = answer.stdout.decode(errors="replace").split()
    except (OSError, ValueError, subprocess.SubprocessError):
        return {}
    on_a_branch = {} if branch == "HEAD" else {"mlflow.source.git.branch": branch}
    return {"mlflow.source.git.commit": commit, **on_a_branch}
