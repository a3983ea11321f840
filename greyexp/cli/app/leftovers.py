"""What Hydra leaves when the disk fills up while it saves a job's config."""

from contextlib import suppress
from pathlib import Path

from greyexp.tracking.record import NAME


def remove_unfinished_configs(root: Path, subdir: str | None) -> None:
    """Remove Hydra's files from the folders, in or below `root`, whose job never started.

    Hydra writes them in place, so they may be empty or cut short. `subdir` is
    `hydra.output_subdir`.
    """
    for saved in list(root.glob(f"**/{subdir}")) if subdir else []:
        with suppress(OSError):
            files = [saved / f"{name}.yaml" for name in ("config", "hydra", "overrides")]
            record = saved.parent / NAME
            if not record.exists() or record.stat().st_mtime_ns < files[0].stat().st_mtime_ns:
                for file in files:
                    file.unlink(missing_ok=True)
                saved.rmdir()
