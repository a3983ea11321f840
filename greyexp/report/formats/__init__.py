"""Private: the formats of a report.

Start with `typeset`: every format prints a table from the `Page` that it makes.

`typeset`      a table's cells as texts: the user's words, and numbers with aligned decimals
`widths`       how wide texts are, and a table split into panels that fit the page
`plain_text`   Markdown, and text in columns
`html`         report.html, from the template `page.html`; and tables for a notebook
`latex`        report.tex, and each table's own file
`latex_text`   escaping for LaTeX, and fonts for other scripts
`word`         report.docx
`excel`        report.xlsx
"""
