"""The saved page and JupyterLab in Firefox, which Marionette drives."""

import os
import shutil
import subprocess

import nbformat
import numpy as np
import pandas as pd
import pytest
from marionette_driver import By, Wait
from marionette_driver.marionette import Marionette

import effectwidget as ew
from tests import cases
from tests.browser.screen import DRAWN, SETTLED
from tests.browser.servers import free_port, notebook
from tests.charts.drawn import at_table_points
from tests.hosts.checks import SETUP


@pytest.fixture(scope="module")
def firefox(tmp_path_factory):
    program = shutil.which("firefox-esr") or shutil.which("firefox")
    if not program:
        (pytest.fail if os.environ.get("CI") == "true" else pytest.skip)("Firefox is not on PATH")
    profile, port = tmp_path_factory.mktemp("firefox"), free_port()
    # Offline, it still reaches this machine and nothing else.
    preferences = {"marionette.port": port, "network.dns.disabled": "true"}
    lines = (f'user_pref("{name}", {value});' for name, value in preferences.items())
    (profile / "user.js").write_text("\n".join(lines))
    arguments = [program, "--headless", "--marionette", "--no-remote", "--profile", profile]
    process = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    try:
        driver = Marionette("127.0.0.1", port=port)
        driver.start_session(timeout=90)
        driver.timeout.implicit = driver.timeout.script = 60
        driver.set_window_rect(width=1300, height=1000)
        yield driver
    finally:
        process.terminate()
        process.wait()


def on_root(driver, function):
    root = driver.find_element(By.CSS_SELECTOR, ".effectwidget")
    return driver.execute_script(f"return ({function})(arguments[0])", [root], sandbox=None)


def assert_shows(driver, table):
    on_root(driver, SETTLED)
    drawn = at_table_points(pd.DataFrame(on_root(driver, DRAWN)), table)
    expected = table[["estimate", "conf_low", "conf_high"]]
    np.testing.assert_allclose(drawn[["estimate", "low", "high"]], expected, rtol=1e-9, atol=1e-12)


def assert_explores_beps(driver):
    model = cases.beps()
    assert_shows(driver, ew.effect(model, ["Europe", "political_knowledge"]).table())
    slider = driver.find_element(By.CSS_SELECTOR, "[type=range][aria-label=age]")
    slider.send_keys("\ue010")  # the End key
    driver.find_element(By.XPATH, "//select[@aria-label='Term']/option[.='Blair']").click()
    driver.find_element(By.XPATH, "//label[span='Logit']/input").click()
    assert_shows(driver, ew.effect(model, "Blair", held={"age": 93}).table("logit"))


def test_a_saved_page(firefox, tmp_path):
    ew.explore(cases.beps(), controls=["term", "scale", "held"]).save(tmp_path / "page.html")
    firefox.navigate((tmp_path / "page.html").as_uri())
    assert_explores_beps(firefox)


def test_jupyterlab(firefox, server):
    nbformat.write(notebook(SETUP, "ew.explore(cases.beps())"), server.folder / "firefox.ipynb")
    firefox.navigate(f"{server.address}/lab/tree/firefox.ipynb?token={server.token}")
    kernel = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"
    ready = f"return {kernel}?.status === 'idle'"
    Wait(firefox, timeout=60).until(lambda _: firefox.execute_script(ready, sandbox=None))
    firefox.execute_script("jupyterapp.commands.execute('notebook:run-all-cells')", sandbox=None)
    assert_explores_beps(firefox)
    assert not firefox.find_element(By.CSS_SELECTOR, "img[class^=ew-still]").is_displayed()
    server.stop_kernels()
