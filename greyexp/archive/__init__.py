"""Private: a study in one zip file, and running a study again."""
