"""What running work needs from the process. None of it knows about forecasting.

Telling the user:

- `progress.py`: counters that long work advances, and that a display watches.
- `notices.py`: issues notes as Python warnings.
- `advice.py`: spells a note's advice as a Python call takes it.

Processes and files:

- `workers.py`: counts cores, and ends worker processes with their parent.
- `backlog.py`: runs a job's last steps in a second process, while the next job starts.
- `environment.py`: sets environment variables and log levels for one block.
- `atomic.py`: writes a file whole or not at all.
"""
