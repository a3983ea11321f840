"""Private: whole jobs, from a composed config to their files and their MLflow runs.

The command line and the Python functions both run their jobs through this package. Start with
`job.py`. Everywhere, `home` is the folder in which the command was given.

Running
    job.py           one job: read the data, forecast, and write the tables
    delivery.py      what follows without the model: plots, result.json and the upload
    sweep.py         the parent run and the report page around the jobs of a sweep
    study.py         the runs that an experiment file lists, and its tables
    suitability.py   whether the data can serve a model at all

Configs
    composing.py     from Hydra's config, or from Python's keys, to a checked `JobConfig`
    config_tree.py   the small changes that a composed config needs before that check
    presets.py       reading the YAML files of the config groups
    hydra_errors.py  Hydra's errors as one line with a remedy
    repeatable.py    the config as it is written to config.yaml
"""
