"""Private: a finished study in one zip file, and running a study again.

Start with `packing.py` for `greyexp archive`, and with `repeating.py` for `greyexp rerun`.

Both commands
    studies.py      the user's finished jobs, from a folder or from MLflow
    job_data.py     the data that those jobs read
    layout.py       the names, the format and the size limits of an archive

Writing an archive
    packing.py      gathering the files, and zipping them
    privacy.py      taking out the author's paths, addresses and passwords
    front_page.py   its README.md

Running again
    unpacking.py    opening an archive, which may come from a stranger
    vetting.py      what a stranger's config may hold without --trust
    repeating.py    running each job again
    differences.py  what differs between a job and its rerun
    outcomes.py     the table and the sentences with which a rerun ends
"""
