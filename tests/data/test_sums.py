"""Finding the series that are sums of others, and adding the sums that the data lack."""

import numpy as np
import pandas as pd
import pytest

from greyexp.api.tables import dataset_of
from greyexp.data.config import DatasetConfig
from greyexp.data.hierarchy import Hierarchy
from greyexp.errors import GreyexpError
from greyexp.numerics.mint import Sum
from greyexp.numerics.sum_search import find_sums


def walks(count, periods, seed=0):
    random = np.random.default_rng(seed)
    return random.lognormal(8, 1, (count, 1)) * np.exp(
        random.normal(0.02, 0.05, (count, periods)).cumsum(1)
    )


def hierarchy_of(frame, **keys):
    return Hierarchy.of(dataset_of(frame, DatasetConfig(source="memory", **keys)))


def parts_by_sum(hierarchy):
    parts = {}
    for whole, part in hierarchy.pairs():
        parts.setdefault(whole, []).append(part)
    return parts


def wide(**columns):
    return pd.DataFrame(columns, pd.period_range("2011", periods=10, freq="Y"))


def long(keys, names=("region", "item")):
    frames = [
        pd.DataFrame(
            {**dict(zip(names, key, strict=True)), "year": range(2011, 2021), "sales": values}
        )
        for key, values in zip(keys, walks(len(keys), 10).round(), strict=True)
    ]
    return pd.concat(frames, ignore_index=True)


GRID = [(region, item) for region in ("North", "South") for item in ("tea", "jam")]


@pytest.mark.parametrize("decimals", [-1, 0, 2, 12])
@pytest.mark.parametrize("place", [0, 7, 30])
def test_a_total_is_found_anywhere_however_it_was_rounded(decimals, place):
    parts = walks(30, 8)
    table = np.insert(parts, place, parts.sum(axis=0), axis=0).round(decimals)
    assert find_sums(table) == [Sum(place, tuple(row for row in range(31) if row != place))]


@pytest.mark.parametrize("groups", [4, 300])
@pytest.mark.parametrize("subtotal_first", [True, False])
def test_subtotals_beside_their_parts_are_found_in_small_and_large_tables(groups, subtotal_first):
    blocks = walks(5 * groups, 12).reshape(groups, 5, 12)
    rows = [
        np.insert(block, 0 if subtotal_first else 5, block.sum(axis=0), axis=0) for block in blocks
    ]
    table = np.vstack([*rows, blocks.sum(axis=(0, 1))]).round()
    own, first = (0, 1) if subtotal_first else (5, 0)
    subtotals = [
        Sum(6 * n + own, tuple(range(6 * n + first, 6 * n + first + 5))) for n in range(groups)
    ]
    everything = tuple(part for each in subtotals for part in each.parts)
    assert find_sums(table) == [*subtotals, Sum(6 * groups, everything)]


def test_sums_that_cross_are_found_in_any_order_given_enough_periods():
    cells = walks(12, 30).round().reshape(3, 4, 30)
    table = np.vstack(
        [cells.reshape(12, 30), cells.sum(axis=0), cells.sum(axis=1), cells.sum(axis=(0, 1))]
    )
    order = np.random.default_rng(1).permutation(20)
    sizes = {order[whole]: len(parts) for whole, parts in find_sums(table[order])}
    assert sizes == {12: 3, 13: 3, 14: 3, 15: 3, 16: 4, 17: 4, 18: 4, 19: 12}


def test_a_part_may_be_negative_and_larger_than_its_sum():
    income, costs, other = walks(3, 12).round()
    assert find_sums(np.array([other, 9 * income, 9 * income - costs, -costs])) == [Sum(2, (1, 3))]


@pytest.mark.parametrize("count", [3, 150, 3000])
@pytest.mark.parametrize("periods", [4, 12])
def test_unrelated_series_hold_no_sum(count, periods):
    random = np.random.default_rng(count)
    levels, shape = random.lognormal(5, 1, (count, 1)), (count, periods)
    smooth = levels * np.exp(random.normal(0.02, 0.005, (count, 1)) * np.arange(periods))
    for table in (
        walks(*shape).round(),
        smooth.round(1),
        random.poisson(0.4, shape),
        random.poisson(4, shape),
    ):
        assert find_sums(table.astype(float)) == []


def test_a_copy_and_a_near_miss_are_no_sums():
    one, other = walks(2, 12).round()
    assert find_sums(np.array([one, one, 0 * one])) == []
    assert find_sums(np.array([one, other, (1.002 * (one + other)).round()])) == []


def test_several_id_columns_get_a_sum_for_each_value_and_a_total():
    frame = long(GRID)
    hierarchy = hierarchy_of(frame)
    assert hierarchy.added == ["North", "South", "tea", "jam", "Total"]
    values = {series.name: series.values.tolist() for series in hierarchy.series}
    assert values["jam"] == frame.query("item == 'jam'").groupby("year")["sales"].sum().tolist()
    assert values["Total"] == frame.groupby("year")["sales"].sum().tolist()


def test_a_value_in_two_columns_gives_two_sums():
    trips = [(start, end) for start in ("Ayr", "Rye") for end in ("Ayr", "Rye")]
    parts = parts_by_sum(hierarchy_of(long(trips, ("origin", "destination"))))
    assert parts["Ayr / Total"] == ["Ayr / Ayr", "Ayr / Rye"]
    assert parts["Total / Ayr"] == ["Ayr / Ayr", "Rye / Ayr"]


def test_a_column_that_names_each_part_adds_nothing():
    shops = [("North", "Ayr"), ("North", "Wick"), ("South", "Rye")]
    assert hierarchy_of(long(shops, ("region", "town"))).added == ["North", "South", "Total"]


def test_sums_in_the_data_are_neither_added_again_nor_counted_as_parts():
    frame = long(GRID)
    subtotals = frame.groupby(["region", "year"], as_index=False)["sales"].sum().assign(item="All")
    hierarchy = hierarchy_of(pd.concat([frame, subtotals]))
    assert hierarchy.added == ["tea", "jam", "Total"]
    assert parts_by_sum(hierarchy)["Total"] == [" / ".join(key) for key in GRID]


def test_columns_of_values_are_added_up_apart():
    frame = long(GRID).assign(units=walks(1, 40, seed=3)[0].round())
    parts = parts_by_sum(hierarchy_of(frame))
    assert parts["Total / units"] == [" / ".join([*key, "units"]) for key in GRID]
    assert "Total" not in parts


def test_columns_of_values_that_have_a_total_are_parts_too():
    frame = long(GRID).pivot(index=["region", "year"], columns="item", values="sales").reset_index()
    parts = parts_by_sum(hierarchy_of(frame.assign(Total=frame["tea"] + frame["jam"])))
    assert parts["North / Total"] == ["North / jam", "North / tea"]
    assert parts["tea"] == ["North / tea", "South / tea"] and len(parts["Total"]) == 4
    parts = parts_by_sum(hierarchy_of(frame.assign(Total=frame["tea"] * frame["jam"])))
    assert list(parts) == ["Total / jam", "Total / tea", "Total / Total"]


def test_a_wide_table_gets_a_total_only_if_it_has_none():
    a, b, c = walks(3, 10).round()
    assert hierarchy_of(wide(a=a, b=b)).added == ["Total"]
    assert hierarchy_of(wide(a=a, nation=a + b, b=b)).added == []
    assert parts_by_sum(hierarchy_of(wide(a=a, b=b, Total=a + b, price=c))) == {"Total": ["a", "b"]}
    assert parts_by_sum(hierarchy_of(wide(a=a, b=b, ab=a + b, c=c)))["Total"] == ["a", "b", "c"]


def test_a_total_that_is_no_sum_is_refused_with_its_worst_period():
    a, b = np.arange(100.0, 110), np.arange(200.0, 220, 2)
    with pytest.raises(GreyexpError, match="In 2014 it is 359, and they add up to 309") as refusal:
        hierarchy_of(wide(a=a, b=b, Total=a + b + 50 * (np.arange(10) == 3)))
    assert refusal.value.kind == "not_a_sum"


def test_a_subtotal_that_is_no_sum_is_not_taken_for_a_part():
    with pytest.raises(GreyexpError, match="'North / All' is not the sum of its 2 parts"):
        hierarchy_of(long([*GRID, ("North", "All")]))
    assert "East" in hierarchy_of(long([*GRID, ("East", "All")])).added


def test_an_added_sum_starts_with_its_last_part_and_keeps_its_stand_ins():
    frame = long(GRID).query("not (item == 'jam' and year in (2011, 2012, 2016))")
    series = {each.name: each for each in hierarchy_of(frame, gaps="interpolate").series}
    assert [len(series[name].values) for name in ("tea", "jam", "Total")] == [10, 8, 8]
    assert series["tea"].filled is None and np.flatnonzero(series["Total"].filled).tolist() == [3]
    # Until the gap closes, jam's value of 2015 stands.
    known = frame.query("(item == 'tea' and year == 2016) or (item == 'jam' and year == 2015)")
    assert series["Total"].provisional[3] == known["sales"].sum()


def test_series_that_end_apart_are_refused_with_keys_that_work():
    frame = long(GRID).query("item == 'tea' or year < 2019")
    with pytest.raises(GreyexpError, match=r"North / jam \(2018\)") as refusal:
        hierarchy_of(frame)
    assert refusal.value.advice == ({"dataset.ends": "zero"}, {"dataset.end": "2018"})
    assert len(hierarchy_of(frame, ends="zero").series[-1].values) == 10
    assert len(hierarchy_of(frame, end="2018").series[-1].values) == 8


def test_series_that_skip_different_periods_are_refused():
    with pytest.raises(GreyexpError) as refusal:
        hierarchy_of(long(GRID).query("item == 'tea' or year != 2015"), gaps="drop")
    assert refusal.value.kind == "unlike_periods"
