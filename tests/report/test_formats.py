"""The report's files: what is in them, and that LaTeX and LibreOffice can set them."""

import re
import shutil
import subprocess

import docx
import matplotlib
import numpy as np
import openpyxl
import pytest
from matplotlib import pyplot
from PIL import Image

import greyexp as gx
from greyexp.cli import main
from greyexp.report import fonts
from greyexp.report.exhibits import table
from greyexp.report.formats import latex, plain_text
from greyexp.report.formats.typeset import Style, typeset
from tests.report.stores import grid, write_runs
from tests.support import Workspace, trending

HOSTILE = "=1+1 <b>a|b_c</b> $5 & 10% #1 \\input{x} ~^ [x]"
LABELS = (
    "report.labels.actual=Gerçek, değer",
    "report.labels.period=Yıl",
    "report.labels.values_table=Öngörü",
)


@pytest.fixture(scope="module")
def paper(tmp_path_factory):
    folder = tmp_path_factory.mktemp("paper")
    runs = [{"model": "gm"}, {"model": "fgm"}, {"model": "drift", "name": HOSTILE}]
    write_runs(folder / "runs", runs, dataset="opec_oil", horizon=2)
    assert main(["report", str(folder / "runs"), "--out", str(folder), *LABELS]) == 0
    return Workspace(folder, None)


def test_the_workbook_has_every_table_with_numbers_as_numbers_and_text_as_text(paper):
    book = openpyxl.load_workbook(paper.path / "report.xlsx")
    assert set(book.sheetnames) == {path.stem for path in paper.path.glob("*.csv")} - {"labels"}
    sheet = book["1-opec-oil-values"]
    headings = [cell.value for cell in sheet[1][:4]]
    assert headings == ["Yıl", "segment", "Gerçek, değer", "GM(1,1) value"]
    # Javanmard and Faghidian (2015).
    assert sheet["D12"].value == pytest.approx(119.133451, abs=1e-6)
    cells = [cell for each in book for row in each.iter_rows() for cell in row]
    assert HOSTILE in [cell.value for cell in cells]
    assert "f" not in {cell.data_type for cell in cells}  # no formulas


def test_the_document_has_three_rule_tables_and_the_figures(paper):
    document = docx.Document(paper.path / "report.docx")
    leaderboard = document.tables[0]
    assert HOSTILE in [cell.text for cell in leaderboard.columns[1].cells]
    rules = [
        rule.tag.rpartition("}")[2] for rule in leaderboard._tbl.xpath("w:tblPr/w:tblBorders/*")
    ]
    ruled_rows = [bool(row._tr.xpath(".//w:tcBorders")) for row in leaderboard.rows]
    assert rules == ["top", "bottom"] and ruled_rows == [True] + [False] * (len(ruled_rows) - 1)
    assert len(document.inline_shapes) == 2
    assert any("Öngörü" in each.text for each in document.paragraphs)


def test_labels_change_what_is_printed_and_leave_the_csv_files_alone(paper):
    assert list(paper.rows("1-opec-oil-values.csv")[0])[:3] == ["period", "segment", "actual"]
    runs = {row["run"] for row in paper.rows("1-opec-oil-leaderboard.csv")}
    assert runs > {"opec_oil-gm", "opec_oil-fgm"}
    for name in ("report.html", "report.tex", "1-opec-oil-values.md", "figures/1-opec-oil-fit.svg"):
        text = (paper.path / name).read_text(encoding="utf-8")
        assert "Gerçek, değer" in text and "FGM(1,1)" in text and "Yıl" in text
    keys = {row["key"] for row in paper.rows("labels.csv")}
    assert {"actual", "values_table", "gm", "training"} < keys
    pdf = (paper.path / "figures/1-opec-oil-fit.pdf").read_bytes()
    assert b"/FontFile2" in pdf and b"/Subtype /Image" not in pdf
    assert b"/MediaBox [ 0 0 453.6 " in pdf


def test_a_figures_png_file_is_opaque_and_states_its_resolution(paper):
    with Image.open(paper.path / "figures/1-opec-oil-fit.png") as image:
        assert (image.mode, image.width) == ("RGB", 1890)
        assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)
        assert image.getpixel((0, 0)) == (255, 255, 255)


def test_bad_keys_are_refused_before_anything_is_written(work, paper):
    for words, message in {
        "report.proposed=fmg": "Did you mean 'fgm'?",
        "report.digits=0": "report.digits",
        "report.digit=3": "Did you mean 'digits'?",
        "report.font=DejaVu Snas": "Did you mean 'DejaVu Sans'?",
    }.items():
        assert message in work.refusal("report", paper.path / "runs", "--out", "out", words)
    assert not (work.path / "out").exists()


def test_numbers_share_their_decimals_and_users_text_is_escaped():
    rows = [(HOSTILE, 1.5), ("λ", 12.25), ("x", None)]
    page = typeset(table("t", "A & B", ("run", "MAPE %"), rows), Style())
    assert plain_text.markdown(page).splitlines()[3:] == [
        "| --- | ---: |",
        r"| =1+1 &lt;b&gt;a\|b\_c&lt;/b&gt; \$5 &amp; 10% \#1 \\input{x} \~^ \[x\] | 1.500 |",
        "| λ | 12.250 |",
        "| x | – |",
    ]
    source = latex.standalone(page, "t")
    assert r"\caption{A \& B}\label{tab:t}" in source and r"$\lambda$ & 12.250 \\" in source
    assert r"\$5 \& 10\% \#1 \textbackslash{}input\{x\}" in source


def test_figures_follow_matplotlibs_settings_and_a_missing_glyph_gets_a_note():
    unassigned = "\N{EGYPTIAN HIEROGLYPH A001}"
    if fonts.covering(frozenset(unassigned)):
        pytest.skip("this machine has a font for hieroglyphs")
    comparison = gx.compare(
        trending(12), ["gm", "naive"], report={"labels": {"actual": unassigned}}
    )
    settings = {"font.family": "DejaVu Serif", "font.size": 12}
    with matplotlib.rc_context(settings), pytest.warns(gx.GreyexpWarning, match=r"U\+13000"):
        label = comparison.figure("fit").axes[0].xaxis.label
    pyplot.close("all")
    assert (label.get_fontfamily(), label.get_fontsize()) == (["DejaVu Serif"], 12)


def test_a_comparison_offers_the_tables_and_figures():
    y = trending(14)
    comparison = gx.compare(y, [gx.GM(lam=0.4), gx.GM(), "naive"], test_size=2, horizon=1)
    np.testing.assert_allclose(
        comparison.values["Naive APE %"][12:14], 100 * np.abs(1 - y[11] / y[12:])
    )
    assert comparison.future["forecast"].iloc[-1] == y[-1] and comparison.cases.empty
    assert comparison.sensitivity["λ"].tolist() == [0.4, 0.5]
    assert len(comparison.table("checks")) == 24
    assert r"\label{tab:1-" in comparison.to_latex("values")
    assert len(comparison.figure("errors").axes) == 2
    pyplot.close("all")
    with pytest.raises(gx.GreyexpError, match="no figure 'noise'"):
        comparison.figure("noise")


def program(name):
    return shutil.which(name) or pytest.skip(f"no {name} on the PATH")


def compiled(folder, name, engine):
    """The text of the pages. Nothing may be too wide or too tall, or lack its glyph."""
    command = [program(engine), "-interaction=nonstopmode", "-halt-on-error", name]
    done = subprocess.run(command, cwd=folder, capture_output=True, timeout=240)
    log = (folder / f"{name}.log").read_text(errors="replace")
    assert done.returncode == 0, log[-2000:]
    assert re.findall(r"Overfull.*|Missing character.*|Float too large.*", log) == []
    return text_of(folder / f"{name}.pdf")


def text_of(pdf):
    command = [program("pdftotext"), pdf, "-"]
    return subprocess.run(command, capture_output=True, text=True, check=True).stdout


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "engine"),
    [("Öngörü İğş", "pdflatex"), ("Μοντέλο", "xelatex"), ("改进灰色模型", "xelatex")],
)
def test_report_tex_compiles_with_the_engine_that_it_names(work, yearly, name, engine):
    runs = grid(model=["gm", "dgm", "fgm", "wangbm", "gm21", "grey_markov", "naive"])
    runs += [
        {"model": "ngbm", "name": name},
        {"model": "drift", "name": HOSTILE},
        {"model": "mean", "name": "x_" * 40},
    ]
    write_runs(
        "runs", runs, dataset=yearly(v=1e4 * trending(50)), evaluation="one_step", test_size=12
    )
    assert work.run("report", "runs", "--out", "out", f"report.labels.actual={name}").err == ""
    folder = work.path / "out"
    source = (folder / "report.tex").read_text(encoding="utf-8")
    assert source.startswith(f"% !TEX program = {engine}\n")
    pages = compiled(folder, "report", engine)
    assert name[:6] in pages and "FGM(1,1)" in pages
    assert name in text_of(folder / "figures/1-data-fit.pdf")
    if engine == "pdflatex":
        tables = "".join(
            rf"\input{{{path.name}}}\clearpage " for path in sorted(folder.glob("1-*.tex"))
        )
        preamble = r"\documentclass{article}\usepackage{booktabs}"
        work.write("out/own.tex", rf"{preamble}\begin{{document}}{tables}\end{{document}}")
        assert "FGM(1,1)" in compiled(folder, "own", engine)


def rendered(office_file, folder):
    """The text of the pages that LibreOffice sets."""
    profile = f"-env:UserInstallation={(folder / 'profile').as_uri()}"
    command = [program("soffice"), profile, "--headless", "--convert-to", "pdf", office_file]
    subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=240)
    return text_of(folder / "report.pdf")


@pytest.mark.slow
@pytest.mark.parametrize("ending", ["docx", "xlsx"])
def test_libreoffice_renders_the_office_files(paper, tmp_path, ending):
    pages = rendered(paper.path / f"report.{ending}", tmp_path)
    assert "=1+1" in pages and "119.13" in pages and "Gerçek" in pages


@pytest.mark.slow
def test_a_wide_font_breaks_no_number_in_the_word_file(paper, tmp_path):
    out = tmp_path / "wide"
    font = "report.font=DejaVu Serif"
    assert main(["report", str(paper.path / "runs"), "--out", str(out), font]) == 0
    pages = rendered(out / "report.docx", tmp_path)
    assert "119.13" in pages and "2012-02-21" in pages
