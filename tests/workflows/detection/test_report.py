"""report.html in headless Chromium."""

import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from PIL import Image
from selenium import webdriver
from selenium.webdriver.support.ui import Select, WebDriverWait

from napari_asocem.dataset.claiming import MicrographEntry
from napari_asocem.io.mask_header import MaskInfo
from napari_asocem.workflows.detection.report.page import write_report
from napari_asocem.workflows.detection.report.thumbnails import (
    shrink,
    thumbnail_path,
    write_thumbnail,
)
from napari_asocem.workflows.detection.results import Outcome, Result

FLAGS = (
    "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking "
    "--disable-component-update --disable-sync --window-size=1400,1000"
)
AWKWARD = "<script>document.title='run'<\\script><img src=x> é #1 %41 \"q\" &amp;"


@pytest.fixture(scope="module")
def browser(tmp_path_factory):
    chromium, driver = shutil.which("chromium"), shutil.which("chromedriver")
    if not (chromium and driver):
        (pytest.fail if "CI" in os.environ else pytest.skip)("needs chromium and chromedriver")
    options = webdriver.ChromeOptions()
    options.binary_location = chromium
    for flag in (*FLAGS.split(), f"--user-data-dir={tmp_path_factory.mktemp('profile')}"):
        options.add_argument(flag)
    if hasattr(os, "geteuid") and os.geteuid() == 0:
        options.add_argument("--no-sandbox")
    with webdriver.Chrome(options, webdriver.ChromeService(driver)) as browser:
        yield browser


def result(folder, name, share, *, draw=True):
    entry = MicrographEntry(name, Path(name), folder, f"{name}_mask.mrc")
    if draw:
        write_thumbnail(thumbnail_path(entry), Image.new("L", (32, 24)), np.zeros((3, 4), np.uint8))
    return Result(entry, Outcome.DETECTED, MaskInfo((3, 4), fraction=share))


def show(browser, folder, results):
    write_report(folder, results, {})
    browser.get((folder / "report.html").as_uri())


def select(browser, selector):
    return browser.find_element("css selector", selector)


def shown(browser):
    return browser.execute_script(
        "return [...document.querySelectorAll('figure span')].map(e => e.textContent)"
    )


def test_sorting_and_filtering(browser, tmp_path):
    names = [f"Hole_{9 - n}_20240131_12000{n}" for n in range(4)]
    shares = dict(zip(names, (0.31, 0.0, 0.9, 0.32), strict=True))
    show(browser, tmp_path, [result(tmp_path, name, shares[name]) for name in sorted(names)])

    assert shown(browser) == [names[2], names[3], names[0], names[1]]
    assert select(browser, ".figures b").text == "38.2%"
    counts = browser.find_elements("css selector", "#histogram .count")
    assert [count.text for count in counts] == ["1", "2", "1"]
    Select(select(browser, "#sort")).select_by_value("acquired")
    assert shown(browser) == names
    select(browser, ".bar[data-label='30% to 35%']").click()
    assert shown(browser) == [names[0], names[3]]
    select(browser, "#clear").click()
    select(browser, "#search").send_keys("hole_8")
    assert shown(browser) == [names[1]]
    assert browser.get_log("browser") == []


def test_names_stay_text(browser, tmp_path):
    failed = Result(result(tmp_path, AWKWARD, 0).entry, Outcome.FAILED, message="<b>cut</b> short")
    show(browser, tmp_path, [result(tmp_path, AWKWARD, 0.5), failed])

    assert browser.title.startswith("Contamination report")
    assert shown(browser) == [AWKWARD]
    assert select(browser, "#failures th").text == AWKWARD
    assert select(browser, "#failures td").text == "<b>cut</b> short"


def test_ten_thousand_show_a_page_at_a_time(browser, tmp_path):
    results = [result(tmp_path, f"m{n}", n / 10_000, draw=n >= 9_880) for n in range(1, 10_000)]
    show(browser, tmp_path, [*results, result(tmp_path, AWKWARD, 0)])

    assert shown(browser) == [f"m{n}" for n in range(9_999, 9_939, -1)]
    loaded = "return [...document.images].filter(image => image.naturalWidth).length"
    assert browser.execute_script(loaded) == 60
    select(browser, "#more").click()
    assert len(shown(browser)) == 120
    select(browser, "#search").send_keys("é")
    picture = select(browser, "figure img")
    WebDriverWait(browser, 60).until(lambda _: picture.get_property("naturalWidth") == 32)


def test_a_thumbnail_outlines_film_and_dirt_where_they_are(tmp_path):
    image = np.zeros((3072, 4096), np.float32)
    image[:, 2048:] = 1
    image[::2, ::2] += np.linspace(0, 9, 1536)[:, None] % 1
    labels = np.zeros((96, 128), np.uint8)
    labels[:24], labels[48:72, 80:112] = 1, 2

    write_thumbnail(tmp_path / "a.jpg", shrink(image), labels)

    picture = np.asarray(Image.open(tmp_path / "a.jpg"), float)
    assert picture.shape == (192, 256, 3)
    assert picture[160:, :128].mean() + 80 < picture[160:, 128:].mean()
    warmth = picture[..., 0] - picture[..., 2]
    assert warmth[47].mean() < -100
    assert warmth[96:144, 160].mean() > 100 > warmth[110:130, 180:200].mean() > 10
    assert abs(warmth[160:]).max() < 5


def test_flags_are_counted_shown_and_filtered(browser, tmp_path):
    flags = {"a": (), "b": ("empty",), "c": ("drift", "crystalline"), "d": None}
    results = [result(tmp_path, name, 0) for name in flags]
    for index, found in enumerate(flags.values()):
        info = replace(results[index].info, flags=None if found is None else frozenset(found))
        results[index] = replace(results[index], info=info)
    show(browser, tmp_path, results)

    counts = "2 flagged: 1 empty, 1 crystalline, 1 drift; 1 not measured"
    assert select(browser, "#flagged").text.split() == counts.split()
    badges = browser.find_elements("css selector", "figure .flag")
    assert [badge.text for badge in badges] == ["empty", "crystalline", "drift"]
    for choice, names in {"any": "bc", "drift": "c", "none": "ad", "all": "abcd"}.items():
        Select(select(browser, "#flag")).select_by_value(choice)
        assert shown(browser) == list(names)
