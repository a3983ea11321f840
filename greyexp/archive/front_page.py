"""An archive's README.md: what it holds, and how to repeat it."""

from collections.abc import Mapping, Sequence

from greyexp.archive import layout, vetting
from greyexp.report.formats.plain_text import escaped
from greyexp.report.text import count, listed, plain
from greyexp.tracking.stored import StoredRun

_PAGE = """\
# {title}

This is a forecasting study of {jobs} on {datasets}, made with greyexp.
Its tables, figures and methods are in `report/report.html`.

## How to repeat it

Install greyexp, and give it this zip file under whatever name the file has now:

    greyexp rerun study.zip

That runs every job again on the data in this archive. It needs no other file and no network, and it ends with
a table of what is identical and what differs. A difference gives a non-zero exit status.

{needs}

## What it holds

| path | content |
|---|---|
| `report/` | The report, as HTML, LaTeX, Word and Excel. |
| `data/` | The series and their drivers as the jobs saw them, after any filling of gaps and any transform. The JSON file beside each CSV file has the calendar, the season, any events, and the marks of filled values. |
| `jobs/N/` | Each job's config (`config.yaml`), its summary (`result.json`) and its tables. |
| `{manifest}` | The list of the jobs, in format {format}. |

## Versions

Other versions may give other last digits.

| package | version |
|---|---|
{versions}
"""  # noqa: E501 (a table's row cannot be broken)


def front_page(
    title: str,
    runs: Sequence[StoredRun],
    versions: Mapping[str, Sequence[str]],
    classes: Sequence[str],
    needing_trust: int,
) -> str:
    """The page's Markdown."""
    datasets = dict.fromkeys(
        plain(run.result["dataset"]) for run in runs if run.result.get("fingerprint")
    )
    return _PAGE.format(
        title=escaped(plain(title)),
        jobs=count(len(runs), "job"),
        datasets=escaped(listed(list(datasets))),
        needs=" ".join(needs(classes, needing_trust))
        or "It needs no code other than greyexp's own.",
        manifest=layout.MANIFEST,
        format=layout.FORMAT,
        versions="\n".join(
            f"| {package} | {', '.join(each)} |" for package, each in versions.items()
        ),
    )


def needs(classes: Sequence[str], needing_trust: int) -> list[str]:
    """Sentences on the code that a rerun needs besides greyexp."""
    own = [f"`{name}`" for name in classes if vetting.is_users_own(name)]
    others = [f"`{name}`" for name in classes if not vetting.is_users_own(name)]
    sentences = []
    if own:
        sentences.append(
            f"It needs these classes of the author's: {listed(own, len(own))}. Their code is not in the "
            "archive. Put their modules into a folder, and add `--config-dir FOLDER`."
        )
    if others:
        sentences.append(
            f"It uses these classes of other libraries: {listed(others, len(others))}."
        )
    if needing_trust:
        sentences.append(
            f"A rerun leaves out {count(needing_trust, 'job')} unless it is given `--trust`, which lets the "
            "configs import code."
        )
    return sentences
