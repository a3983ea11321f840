"""Private: the terminal, plots, and the report on a sweep.

A report is made in four steps. Start with `writing.write_report`, which takes them all.

1. Read and rank the stored runs.
   `tidy`              each run's rows and scores, and the swept keys that tell runs apart
   `leaderboard`       a `Board`: runs on the same data under the same protocol, ranked
   `training_errors`   a board's training errors, over the points that all its runs predict
   `findings`          the significance tests of a board
   `view`              a board with the user's `report` keys: which runs and series are shown
2. Make each table and figure once, as data.
   `exhibits`          `ReportTable`, `Plot` and `Report`
   `recipes/`          a function for each table and figure
   `verdict`           the significance tests as sentences and tables
   `advice`            what to run when there is too little evidence for a verdict
   `outline`           which of all these a report has, and where. It says how to add one.
3. Render them.
   `formats/`          HTML, LaTeX, Word, Excel, Markdown and plain text
   `figures`, `fonts`  matplotlib's style, the image files, and fonts for other scripts
4. Write the files.
   `writing`           everything, for `greyexp report`
   `sweep_page`        the quick part, at the end of a sweep

A single job has its own output:
   `terminal`          prints tables and a job's result
   `result_tables`     the tables of that result
   `run_plots`         the job's PNG files, drawn from a `run_picture`
   `progress_display`  progress bars

All of them share:
   `text`              numbers, counts and lists as text
   `names`             what models and parameters are called in the literature
   `words`             the user's own words (`report.labels`) in place of the report's

`optimizers` sums up the study `experiment=optimizers`.
"""
