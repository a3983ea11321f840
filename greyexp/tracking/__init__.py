"""Private: a job's output files, and the MLflow run that is made from them.

Files come first. MLflow gets only what is on disk already, so a job survives a store that is down
and can be uploaded later. Start with `outputs.py`, and then read `upload.py`.

The files
    outputs.py      what result.json and each CSV file hold
    record.py       run.json, the lock on a job's folder, and the outbox of jobs to upload
    data_copy.py    a data set exactly as it was read
    saved_model.py  fits as JSON, in a folder that MLflow can load
    files.py        writing text, JSON and CSV, whole or not at all
    stored.py       reading finished jobs back, from folders or from MLflow

MLflow
    address.py      tracking URIs, and masking their passwords
    store.py        every request to MLflow, with retries and plain errors
    connecting.py   making the client, and a new database
    upload.py       a job's run
    parent_run.py   a sweep's run
    recovery.py     catching up after an outage or a kill, and finding jobs for `resume`
    moves.py        following a project folder that was moved or copied
    ui_view.py      the table that `greyexp ui` opens on
"""
