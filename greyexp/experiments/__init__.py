"""Private: from a job's config and its data to a result. Nothing here prints, writes or logs.

Start with `runner.py`.

- `job_config.py`: `JobConfig`, the checked form of all the keys of a job.
- `tracking_config.py`, `report_config.py`: the keys under `tracking` and `report`. Commands that
  run no job need them too, without importing the models.
- `runner.py`: `run_experiment`, which forecasts and scores a data set in batches.
- `reconciling.py`: what `reconcile=true` adds before and after that.
- `result.py`: `Result`, the outcome of a job over all its series.
"""
