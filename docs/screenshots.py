"""Redraw the docs' pictures from the bundled demos: python -m docs.screenshots"""

from pathlib import Path

from tests.browser import actions, harness

IMAGES = Path(__file__).with_name("images")

with harness.server() as server, harness.chromium() as browser:
    page = harness.visit(browser, server.url, width=1360, height=1080)
    page.screenshot(path=IMAGES / "explore.png")

    page.set_viewport_size({"width": 1360, "height": 1060})
    actions.press(page, "Next")
    x, y, shares = actions.plot(page, "spikes-and-anchors").evaluate(
        "({_fullData: [spikes]}) => [[...spikes.x], [...spikes.y], spikes.customdata.map(row => row[2])]"
    )
    spike = shares.index(max(shares))
    actions.click_point(page, "spikes-and-anchors", x[spike], y[spike])
    page.screenshot(path=IMAGES / "one-spike.png")

    page = harness.visit(browser, f"{server.url}/evidence", width=1360, height=740)
    page.screenshot(path=IMAGES / "evidence.png")
