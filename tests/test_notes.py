import pickle

import pandas as pd
import pytest

import greyexp as gx
from greyexp.errors import ConfigError, GreyexpError, PointError, TooShortError, one_line
from greyexp.experiments.result import by_kind
from greyexp.notes import Note, remedy

ADVICE = remedy("Set {dataset.gaps=drop}.")
WITH_A_GAP = pd.Series([1.0, 2, 4, 5, 7, 8], [2010, 2011, 2013, 2014, 2015, 2016])


@pytest.mark.parametrize(
    "message",
    [
        Note("A gap. ", ADVICE, kind="gap"),
        GreyexpError("A gap. ", ADVICE, kind="gap"),
        TooShortError("Too short. ", ADVICE),
        ConfigError("a", ADVICE).under("b"),
        PointError(3, Note(ADVICE, kind="domain")),
    ],
)
def test_fields_survive_another_process_and_a_longer_message(message):
    copy = pickle.loads(pickle.dumps(message))
    assert (type(copy), str(copy)) == (type(message), str(message))
    for carrier in (copy, one_line(GreyexpError("file.csv:\n", copy))):
        assert carrier.kind == message.kind is not None
        assert carrier.advice == ({"dataset.gaps": "drop"},)


def test_words_that_look_like_keys_are_no_advice():
    with pytest.raises(GreyexpError) as caught:
        gx.run(WITH_A_GAP.rename("{dataset.sheet=2}"), "naive")
    assert (caught.value.kind, caught.value.advice) == ("gap", ({"dataset.gaps": "interpolate"},))
    assert str(caught.value).endswith('In Python: dataset={"gaps": "interpolate"}.')


def test_each_call_spells_advice_its_own_way():
    values = pd.Series([3.0, -1, 4, 5, 7, 8], range(2010, 2016))
    with pytest.raises(GreyexpError, match=r'Add transform=shift .* In Python: transform="shift"'):
        gx.run(values, "gm", test_size=1)
    with pytest.raises(GreyexpError, match=r'Transformed\(base=model, transform="shift"\)'):
        gx.GM().fit(values)
    with pytest.raises(GreyexpError, match=r"In Python: log=None"):
        gx.read(values, log="ln")


def test_a_panels_notes_are_grouped_by_kind_whatever_their_words():
    notes = [
        ("a", Note("Odd in May.", kind="odd")),
        ("b", Note("Odd in June.", kind="odd")),
        ("c", "Other."),
    ]
    assert by_kind(notes) == ["2 series, such as a: Odd in May.", "c: Other."]
