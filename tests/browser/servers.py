"""Real notebook servers on this machine, and notebooks to run in them."""

import ast
import json
import os
import secrets
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import nbformat

ROOT = Path(__file__).parents[2]
_PATH = (ROOT, ROOT / "tests/browser/quick_start")
_LAB_SETTINGS = {
    "apputils-extension/notification": {"fetchNews": "false", "checkForUpdates": False},
    "notebook-extension/tracker": {"windowingMode": "none"},
}


def environment(folder):
    """Keep a server away from the user's own Jupyter settings and kernels."""
    homes = ("JUPYTER_CONFIG_DIR", "JUPYTER_DATA_DIR", "IPYTHONDIR", "XDG_CONFIG_HOME")
    return (
        os.environ
        | {name: str(folder / "home" / name) for name in homes}
        | {"PYTHONPATH": os.pathsep.join(map(str, _PATH)), "MARIMO_SKIP_UPDATE_CHECK": "1"}
        | {"SOLARA_TELEMETRY_MIXPANEL_ENABLE": "false"}
    )


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def serve(folder, command):
    """Run ``python -m <command>``, with {port} filled in, and yield its address."""
    port = free_port()
    arguments = [sys.executable, "-m", *(part.format(port=port) for part in command)]
    log = folder / f"server-{port}.log"
    with log.open("w") as output:
        server = subprocess.Popen(
            arguments, cwd=folder, env=environment(folder), stdout=output, stderr=output
        )
    try:
        deadline = time.monotonic() + 90
        while not _listening(port):
            if server.poll() is not None or time.monotonic() > deadline:
                raise RuntimeError(log.read_text())
            time.sleep(0.2)
        yield f"http://127.0.0.1:{port}"
    finally:
        server.terminate()
        try:
            server.wait(15)
        except subprocess.TimeoutExpired:
            server.kill()


def _listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def notebook(*cells):
    kernel = {"kernelspec": {"name": "python3", "display_name": "Python 3", "language": "python"}}
    return nbformat.v4.new_notebook(cells=[*map(nbformat.v4.new_code_cell, cells)], metadata=kernel)


class Jupyter:
    """One server, which hosts JupyterLab, Notebook 7 and Voilà."""

    def __init__(self, folder, address, token):
        self.folder, self.address, self.token = folder, address, token

    @classmethod
    @contextmanager
    def start(cls, folder):
        settings = folder / "home/JUPYTER_CONFIG_DIR/lab/user-settings/@jupyterlab"
        for name, values in _LAB_SETTINGS.items():
            path = settings / f"{name}.jupyterlab-settings"
            path.parent.mkdir(parents=True)
            path.write_text(json.dumps(values))
        token = secrets.token_hex(12)
        command = [
            "jupyterlab", "--no-browser", "--allow-root", "--ip=127.0.0.1", "--port={port}",
            f"--IdentityProvider.token={token}", "--expose-app-in-browser",
            "--JupyterNotebookApp.expose_app_in_browser=True",
            "--LabApp.extension_manager=readonly", "--LabApp.news_url=",
        ]  # fmt: skip
        with serve(folder, command) as address:
            yield cls(folder, address, token)

    def open(self, page, content, host="lab", run=True):
        name = f"{secrets.token_hex(4)}.ipynb"
        nbformat.write(content, self.folder / name)
        route = {
            "lab": f"lab/workspaces/{name[:8]}/tree",
            "notebook": "notebooks",
            "voila": "voila/render",
        }[host]
        page.goto(f"{self.address}/{route}/{name}?token={self.token}")
        if host != "voila":
            page.wait_for_function(f"() => {_KERNEL}?.connectionStatus === 'connected'")
            evaluate(page, "None")
            if host == "lab":
                command(page, "application:toggle-left-area")
            if run:
                command(page, "notebook:run-all-cells")
        return self.folder / name

    def stop_kernels(self):
        def call(path, method):
            address = f"{self.address}/api/sessions{path}?token={self.token}"
            direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            return direct.open(urllib.request.Request(address, method=method)).read()

        for session in json.loads(call("", "GET")):
            call(f"/{session['id']}", "DELETE")


_KERNEL = "window.jupyterapp?.shell.currentWidget?.sessionContext?.session?.kernel"


def command(page, name, **arguments):
    page.evaluate("([n, a]) => void jupyterapp.commands.execute(n, a)", [name, arguments])


def kernel_call(page, method):
    page.evaluate(f"() => {_KERNEL}.{method}()")


def start(page, code):
    """Set the kernel to work, without waiting for it."""
    page.evaluate(f"code => void {_KERNEL}.requestExecute({{code, stop_on_error: false}})", code)


def evaluate(page, expression, after=""):
    """Run `after` in the notebook's kernel, and return an expression's value by way of JSON."""
    request = {
        "code": after,
        "user_expressions": {"value": f"__import__('json').dumps({expression})"},
    }
    reply = page.evaluate(f"async r => (await {_KERNEL}.requestExecute(r).done).content", request)
    assert reply["status"] == "ok", reply
    value = reply["user_expressions"]["value"]
    assert value["status"] == "ok", value
    return json.loads(ast.literal_eval(value["data"]["text/plain"]))


def eventually(read, expected):
    """Wait for the kernel or the disk to catch up."""
    deadline = time.monotonic() + 30
    while read() != expected and time.monotonic() < deadline:
        time.sleep(0.1)
    assert read() == expected
