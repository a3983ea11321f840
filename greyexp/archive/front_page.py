"""An archive's README.md: what it holds, and how to repeat it."""

from collections.abc import Mapping, Sequence

from greyexp.archive import layout, vetting
from greyexp.report.formats.plain_text import escaped
from greyexp.report.text import count, listed, plain
from greyexp.tracking.stored import StoredRun

# A backslash at the end of a line joins it to the next.
_PAGE = """\
# {title}

This is a forecasting study of {jobs} on {datasets}, made with greyexp.
Its tables, figures and methods are in `report/report.html`.

## How to repeat it

Install greyexp, and give it this zip file under whatever name the file has now:

    greyexp rerun study.zip

That runs every job again on the data in this archive. It needs no other file and no network, \
and it ends with
a table of what is identical and what differs. A difference gives a non-zero exit status.

{needs}

## What it holds

| path | content |
|---|---|
| `report/` | The report, as HTML, LaTeX, Word and Excel. |
| `data/` | The series and their drivers as the jobs saw them, after any filling of gaps and any \
transform. The JSON file beside each CSV file has the calendar, the season, any events, and the \
marks of filled values. |
| `jobs/N/` | Each job's config (`config.yaml`), its summary (`result.json`) and its tables. |
| `{manifest}` | The list of the jobs, in format {format}. |

## Versions

Other versions may give other last digits.

| package | version |
|---|---|
{versions}
"""


def front_page(
    title: str,
    runs: Sequence[StoredRun],
    versions: Mapping[str, Sequence[str]],
    classes: Sequence[str],
    needing_trust: int,
) -> str:
    """The page's Markdown. `classes` and `needing_trust` are as for `needed_code`."""
    with_data = [run for run in runs if run.result.get("fingerprint")]
    datasets = list(dict.fromkeys(plain(run.result["dataset"]) for run in with_data))
    needs = " ".join(needed_code(classes, needing_trust))
    version_rows = [f"| {package} | {', '.join(each)} |" for package, each in versions.items()]
    return _PAGE.format(
        title=escaped(plain(title)),
        jobs=count(len(runs), "job"),
        datasets=escaped(listed(datasets)),
        needs=needs or "It needs no code other than greyexp's own.",
        manifest=layout.MANIFEST,
        format=layout.FORMAT,
        versions="\n".join(version_rows),
    )


def needed_code(classes: Sequence[str], needing_trust: int) -> list[str]:
    """Sentences on the code that a rerun needs besides greyexp.

    `classes` are those that the configs import, and `needing_trust` counts the jobs that a rerun
    leaves out without --trust.
    """
    own = [f"`{name}`" for name in classes if vetting.is_users_own(name)]
    others = [f"`{name}`" for name in classes if not vetting.is_users_own(name)]
    sentences = []
    if own:
        sentences.append(
            f"It needs these classes of the author's: {listed(own, len(own))}. "
            "Their code is not in the archive. "
            "Put their modules into a folder, and add `--config-dir FOLDER`."
        )
    if others:
        sentences.append(
            f"It uses these classes of other libraries: {listed(others, len(others))}."
        )
    if needing_trust:
        sentences.append(
            f"A rerun leaves out {count(needing_trust, 'job')} unless it is given `--trust`, "
            "which lets the configs import code."
        )
    return sentences
