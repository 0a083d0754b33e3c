"""A real server and a real Chromium, for tests, benchmarks and screenshots."""

import os
import shutil
import socket
import subprocess
import sys
import time
import urllib.request
from contextlib import contextmanager
from pathlib import Path

from playwright.sync_api import sync_playwright

ROOT = Path(__file__).parents[2]
# The first is the same engine without the browser around it, and takes less time.
_BROWSERS = ["chromium-headless-shell", "chromium", "chromium-browser", "google-chrome"]
CHROMIUM = next(filter(None, map(shutil.which, _BROWSERS)), None)
PATIENCE_MS = 120_000
QUIET_SECONDS = 0.3
_QUIET = ["--disable-background-networking", "--disable-component-update", "--no-pings", "--disable-gpu"]
# `run` is 'asked' from a request for a run (field 11 of Streamlit's message) until one has 'ended'.
_WATCH_RUNS = """
const send = WebSocket.prototype.send;
WebSocket.prototype.send = function (data) {
  if (data[0] >> 3 === 11) window.run = 'asked';
  send.call(this, data);
};
new MutationObserver(([{target}]) => {
  window.run = target.dataset.testScriptState === 'notRunning' ? 'ended' : 'asked';
}).observe(document, {subtree: true, attributeFilter: ['data-test-script-state']});
"""
_SETTLED = """([quiet, jobs]) => {
  const app = document.querySelector('[data-testid=stApp]');
  const busy = app?.dataset.testScriptState !== 'notRunning'
    || !document.querySelector('.st-key-navigation a')
    || document.querySelector('[data-stale=true], [data-testid=stSkeleton]')
    || (jobs && document.querySelector('[class*=st-key-awaited-]'))
    || document.querySelector('.hth-plot[aria-busy=true], .hth-plot[data-behind]:not([data-on-screen=false])')
    || [...document.querySelectorAll('[class*=st-key-chart-]')].some(
         chart => chart.offsetParent && !chart.querySelector('.hth-plot'));
  if (busy || !window.quietSince) return !(window.quietSince = performance.now());
  const needed = {asked: 3, ended: 0.05}[window.run] ?? quiet;
  if (performance.now() - window.quietSince < 1000 * needed) return false;
  window.run = null;
  return true;
}"""


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]


@contextmanager
def server(data_dir=None, command=(sys.executable, "-m", "hth_app"), cwd=ROOT, env=None, port=None):
    """Run `hth serve`, by default on a free port. Yields the process, whose `url` is its address."""
    port = port or free_port()
    arguments = [*command, "serve", "--port", str(port), *(["--data-dir", str(data_dir)] if data_dir else [])]
    process = subprocess.Popen(arguments, cwd=cwd, env=os.environ | (env or {}))
    process.url = f"http://127.0.0.1:{port}"
    try:
        wait_until_up(process)
        yield process
    finally:
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()


def wait_until_up(process):
    direct = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    deadline = time.monotonic() + PATIENCE_MS / 1000
    while process.poll() is None and time.monotonic() < deadline:
        try:
            return direct.open(f"{process.url}/_stcore/health", timeout=5).close()
        except OSError:
            time.sleep(0.05)
    raise RuntimeError("The server did not start.")


@contextmanager
def chromium():
    with sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=CHROMIUM, args=_QUIET)
        try:
            yield browser
        finally:
            browser.close()


def new_page(browser, width=1280, height=720, theme="light"):
    """A new visitor's tab. Its `requested` lists every address asked for."""
    context = browser.new_context(viewport={"width": width, "height": height}, color_scheme=theme)
    page = context.new_page()
    page.set_default_timeout(PATIENCE_MS)
    page.add_init_script(_WATCH_RUNS)
    page.requested = []
    page.on("request", lambda request: page.requested.append(request.url))
    return page


def cleared(page, server):
    """As good as a new tab, but for its cache."""
    page.context.set_offline(False)
    page.goto(f"{server.url}/_stcore/health")
    page.evaluate("localStorage.clear(), sessionStorage.clear()")
    page.context.clear_cookies()
    page.context.clear_permissions()
    page.emulate_media(color_scheme="light")
    page.set_viewport_size({"width": 1280, "height": 720})
    page.requested.clear()
    return page


def visit(browser, url, **options):
    """A new visitor's page, once it has finished drawing."""
    page = new_page(browser, **options)
    page.goto(url)
    return settle(page)


def settle(page, jobs=True):
    """Wait until the script has stopped, the charts on screen are drawn, and any awaited `jobs` are done."""
    page.evaluate("window.quietSince = 0")
    page.wait_for_function(_SETTLED, arg=[QUIET_SECONDS, jobs], polling=30)
    return page


def go_to(page, name):
    page.locator(".st-key-navigation").get_by_role("link", name=name).click()
    page.wait_for_function("name => document.title.startsWith(name)", arg=name)
    return settle(page)


def problems(page):
    """The text of every error and traceback on the page."""
    return page.locator("[data-testid=stException], [data-testid=stAlertContentError]").all_inner_texts()


def screenshot(page, path):
    """The whole page, which scrolls inside itself."""
    size = page.viewport_size
    height = page.evaluate("document.querySelector('[data-testid=stMainBlockContainer]').scrollHeight")
    page.set_viewport_size({"width": size["width"], "height": max(height, size["height"])})
    settle(page).screenshot(path=path)
    page.set_viewport_size(size)
