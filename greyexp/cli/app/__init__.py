"""The Hydra application: single runs and sweeps. Start with `launch.py`.

Every run
    launch.py         composes the config once, and decides between a run, a sweep and a display
    shorthand.py      the user's words as Hydra's overrides
    entry.py          starting Hydra, reaching into its state, and tidying up after it
    naming.py         naming the parts of each config before Hydra makes a folder from it
    passwords.py      keeping the store's password out of what Hydra saves
    task.py           what Hydra calls for each job
    completion.py     tab completion

Sweeps, which Hydra starts through hydra_plugins/greyexp_sweeper.py
    sweep.py          from the plan to the last job
    grid.py           the jobs that the overrides stand for
    sweep_summary.py  the leaderboards and tables at the end
"""
