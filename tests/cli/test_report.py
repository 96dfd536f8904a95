import os
import re
import shutil
import subprocess
from dataclasses import replace
from html.parser import HTMLParser
from pathlib import Path

import numpy as np
import pytest
from matplotlib.image import imread

import loworder

from support import random_system

NAME = '<script>alert(1)</script>"><img src=x> $\\frac{$'
CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
QUIET = "--disable-gpu --disable-quic --no-first-run --disable-background-networking --disable-component-update"


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.tags, self.text = [], ""
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.tags.append((tag, dict(attributes)))

    def handle_data(self, data):
        self.text += data


def check(page, result):
    images = [attributes for tag, attributes in page.tags if tag == "img"]
    assert [image["alt"] for image in images] == [
        *("Bode diagram", "Error against order", "Hankel singular values", "Poles", "Step response")
    ]
    assert all(image["src"].startswith("data:image/png;base64,") for image in images)
    assert not {"script", "link", "a", "iframe"} & {tag for tag, _ in page.tags}
    assert NAME in page.text
    assert f"has an error of {result['error']:.4g}" in page.text
    assert "Kept exactly: 1 unstable" in page.text
    assert "loworder reduce 'b&.mat' -r 3 --method bt" in page.text
    assert re.search(rf"loworder {loworder.__version__}, Python .*NumPy {np.__version__}", page.text)


def test_report_is_self_contained_and_shows_in_a_browser(cli, tmp_path):
    g = random_system(3)
    A = np.block([[g.A, np.zeros((8, 1))], [np.zeros((1, 8)), 0.1]])
    loworder.save(replace(g, A=A, B=np.vstack([g.B, 1]), C=np.append(g.C, 1), input_names=[NAME]), "b&.mat")
    result = cli("reduce 'b&.mat' -r 3 --method bt --report r.html --json").json
    check(Page(Path("r.html").read_text("utf-8")), result)

    if not CHROMIUM:
        pytest.skip("Chromium is not installed")
    flags = [*QUIET.split(), "--disable-sync", f"--user-data-dir={tmp_path / 'profile'}", "--window-size=1200,2000"]
    flags += ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, "--headless", *flags, "--dump-dom", "--screenshot=r.png", (tmp_path / "r.html").as_uri()]
    check(Page(subprocess.run(command, capture_output=True, text=True, timeout=120, check=True).stdout), result)
    orange = (abs(imread("r.png")[:, 200:, :3] - np.array([0xE6, 0x9F, 0]) / 255) < 0.1).all(axis=2)
    assert orange.sum() > 300  # the reduced model's curves: the browser has drawn the pictures


def test_the_verdict_says_where_the_error_counts(cli):
    assert cli("reduce g.mat -r 2 --method frequency-limited-bt --band 0:2rad/s --report r.html").status == 0
    verdict = re.search(r'<p id="verdict".*', Path("r.html").read_text("utf-8"))[0]
    assert "It is measured from 0 rad/s to 2 rad/s." in verdict
