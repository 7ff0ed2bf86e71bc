"""Shortened names can still be told apart."""

import pytest

from vepscope.online.results.display.names import short_names


@pytest.mark.parametrize(
    ("names", "short"),
    [
        (["G10", "G11"], ("G10", "G11")),
        (["EEG G10-Ref", "EEG G11-Ref"], ("G10", "G11")),
        (["LeftTemporal10", "LeftTemporal11"], ("Le…ral10", "Le…ral11")),
        (["MEG 2112", "MEG 2113"], ("MEG 2112", "MEG 2113")),
        ([], ()),
    ],
)
def test_long_names_lose_what_they_share_and_keep_their_numbers(names, short):
    assert short_names(names, 8) == short
