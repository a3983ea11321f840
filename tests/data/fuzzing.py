"""Spoils sound tables at random: python -m tests.data.fuzzing SEED COUNT

Every input must end in a reading or in one clear message, within the caps on memory and time. All
advice that a refusal gives must work.
"""

import itertools
import random
import resource
import sys
import tempfile
import warnings
from pathlib import Path

from greyexp.data.config import DatasetConfig
from greyexp.data.load import load
from greyexp.data.numbers import parse_number
from greyexp.data.periods import parse_period
from greyexp.errors import GreyexpError
from tests.data.layouts import MONTHLY_TABLES, QUARTERLY_TABLES, YEARLY_TABLES

MEMORY_BYTES, CPU_SECONDS = 2 * 2**30, 60
WORDS = (
    '||||year|id|month|day|hour|DOY|Total|Value|Code|:|"|#|-|'
    "Q1|I|II|IV|Jan|Ocak|5 DR|est. 2022|10:30|²|٣|" + "9" * 30
)
NUMBERS = "0|1|2|3|13|1.5|1,234|-99.99|<1|1.5K|1e308|(5)|43466"
PERIODS = "2019|2020|2021|2019Q1|2019:2|2019-01|01/02/2019|2019-01-05|202113|1-01|x2019|2019-20"
CELLS = f"{WORDS}|{NUMBERS}|{PERIODS}".split("|")
KEYS = [
    *[{}] * 8,
    *({"layout": layout} for layout in ("down", "across")),
    *({"time": time} for time in ("none", "1", ["1", "2"], ["1", "2", "3", "4"])),
    *({key: "2"} for key in ("value", "id", "drivers", "missing", "select")),
    *({"header": row} for row in (0, 2)),
    {"layout": "across", "time": "1"},
    {"frequency": "monthly"},
    {"delimiter": "space"},
    {"duplicates": "sum", "gaps": "zero"},
    *({"resample": "monthly", "aggregate": how} for how in ("sum", "count", "last")),
    *({"range": cells} for cells in ("B2:D9", "A:B", "3:20")),
]


def sound_tables():
    cases = [
        path
        for path in sorted(Path(__file__).with_name("cases").rglob("*"))
        if path.suffix in (".csv", ".txt", ".tsf")
    ]
    written = (*YEARLY_TABLES.values(), *QUARTERLY_TABLES.values(), *MONTHLY_TABLES.values())
    return [
        table.split("\n")[:30]
        for table in (*written, *(path.read_text("utf-8", "replace") for path in cases))
    ]


def spoilt(rows, chance):
    at, column = chance.randrange(len(rows)), chance.randrange(6)
    before, row, after = rows[:at], rows[at], rows[at + 1 :]
    changed = [*row[:column], chance.choice(CELLS), *row[column + 1 :]]
    return chance.choice(
        [
            [*before, changed, *after],
            [*before, chance.choices(CELLS, k=column), *after],
            [*before, *after] or rows,
            [*before, row],
            [*before, [], row, *after],
            [
                [*each, "", *other]
                for each, other in itertools.zip_longest(rows, after, fillvalue=[])
            ],
            [*rows, row, *after],
            [each[:column] + each[column + 1 :] for each in rows],
            [list(each) for each in itertools.zip_longest(*rows, fillvalue="")] or rows,
        ]
    )


def check_advice(path, keys, advice):
    if ... not in advice.values():
        advised = {key.removeprefix("dataset."): value for key, value in advice.items()}
        try:
            load(DatasetConfig(path=str(path), **keys | advised), path.parent)
        except GreyexpError as error:
            raise AssertionError(
                f"keys {keys}, advice {advised}, content {path.read_text()!r}"
            ) from error


def main(seed, count):
    resource.setrlimit(resource.RLIMIT_AS, (MEMORY_BYTES, MEMORY_BYTES))
    resource.setrlimit(resource.RLIMIT_CPU, (CPU_SECONDS, CPU_SECONDS))
    warnings.simplefilter("error")
    chance, tables, readings = random.Random(seed), sound_tables(), 0
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "table.csv"
        for _ in range(count):
            cell = "".join(chance.choices([*CELLS, " ", "/", "."], k=chance.choice([2, 4, 500])))
            parse_number(cell, chance.choice(".,"))
            parse_period(cell)
            lines = chance.choice(tables)
            delimiter = max(",; ", key="".join(lines).count)
            rows = [line.split(delimiter) for line in lines]
            for _ in range(chance.randrange(5)):
                rows = spoilt(rows, chance)
            content, keys = "\n".join(map(delimiter.join, rows)), chance.choice(KEYS)
            path.write_text(content, "utf-8")
            try:
                readings += bool(load(DatasetConfig(path=str(path), **keys), path.parent).series)
            except GreyexpError as error:
                assert "\n" not in str(error), content
                for advice in error.advice:
                    check_advice(path, keys, advice)
            except Exception as error:
                error.add_note(f"keys {keys}, content {content!r}")
                raise
    print(readings)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
