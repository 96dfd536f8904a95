from argparse import ArgumentTypeError
from math import inf, pi

import pytest

from loworder.cli import values


@pytest.mark.parametrize(
    ("text", "ends"),
    [
        ("1MHz:2GHz", (2e6 * pi, 4e9 * pi)),
        ("1mHz:1.5 kHz", (2e-3 * pi, 3e3 * pi)),
        ("0:10rad/s", (0, 10)),
        ("1e-2rad/s:inf", (0.01, inf)),
        (":50hz", (0, 100 * pi)),
    ],
)
def test_band(text, ends):
    assert values.band(text)[:2] == pytest.approx(ends)


@pytest.mark.parametrize("text", ["1:10Hz", "10Hz", "2GHz:1MHz", "1mhz:2ghz", "-1Hz:1Hz", "nanHz:1Hz", "1Hz:2Hz:3Hz"])
def test_a_band_is_never_guessed(text):
    with pytest.raises(ArgumentTypeError):
        values.band(text)


def test_orders():
    assert values.orders("8,2:6:2,0,3:4") == [0, 2, 3, 4, 6, 8]
    for text in ("", "1:4:0", "1:2:3:4", "0:999999999999"):
        with pytest.raises(ArgumentTypeError):
            values.orders(text)


def test_setting():
    found = [values.setting(text) for text in ("t-end=2.5", "k=3", "rule=largest", "on=True", "range=1,2")]
    assert found == [("t_end", 2.5), ("k", 3), ("rule", "largest"), ("on", True), ("range", (1, 2))]
