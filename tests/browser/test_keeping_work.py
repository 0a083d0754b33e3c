"""Nothing that a visitor has set up is lost, or applied to the wrong file."""

import numpy as np
import pytest

from tests.browser import actions
from tests.browser.harness import go_to, problems, settle


def ticks(seed):
    """A file whose whole numbers could be in any unit, and its duration if they are milliseconds."""
    times = np.sort(np.random.default_rng(seed).choice(40_000, 900, replace=False))
    rows = "".join(f"{time},{'abc'[position % 3]}\n" for position, time in enumerate(times))
    return f"time,unit\n{rows}".encode(), times[-1] / 1000


def answer(page, unit):
    page.get_by_test_id("stRadio").get_by_text(unit, exact=True).click()
    return actions.press(page, "Confirm")


def state(page):
    """The recording's summary, its candidates, and Δ."""
    sidebar = page.get_by_test_id("stSidebar")
    summary = sidebar.get_by_test_id("stCaptionContainer").first.inner_text()
    chips = sidebar.locator("[class*=st-key-remove-] button:visible p").all_inner_texts()
    return summary, chips, actions.slider_values(page)[0]


def test_answers_and_settings_stay_with_their_own_upload(visit):
    (first, seconds), (second, other_seconds) = ticks(1), ticks(2)
    page = visit("/?source=upload:rat.csv&edge=a,b&delta=0.03")
    actions.upload(page, "rat.csv", first, button=None)
    assert state(answer(page, "ms")) == (f"3 units, 900 spikes, {seconds:.5g} s", ["a + b"], 0.03)

    page.reload()
    actions.upload(settle(page), "rat.csv", second, button=None)
    assert "This is another file" in actions.main_text(page)
    assert "One question about rat.csv" in actions.main_text(page)
    assert state(answer(page, "ms"))[0].endswith(f"{other_seconds:.5g} s")

    actions.press(page, "Read it differently")
    page.get_by_role("combobox", name="Time unit").click()
    page.get_by_role("option", name="samples", exact=True).click()
    page.get_by_role("spinbutton", name="Sample rate").fill("2000")
    left = state(actions.press(page, "Read again"))
    assert left == (f"3 units, 900 spikes, {other_seconds / 2:.5g} s", ["a + b"], 0.03)

    actions.upload(page, "rat.csv", first)
    assert state(answer(page, "ms")) == (f"3 units, 900 spikes, {seconds:.5g} s", [], 0.02)
    assert page.get_by_role("combobox", name="Recording").input_value() == "rat.csv (upload 2)"
    actions.choose(page, "Recording", "rat.csv (upload)")
    assert state(page) == left and problems(page) == []


def step(page, move):
    move()
    return settle(page)


def seen(page):
    return actions.score(page), state(page), page.url


def test_back_undoes_each_change_and_a_pinned_result_outlives_a_reload(visit):
    page = actions.press(visit(), "Pin result")
    first = seen(page)
    actions.drag_slider(page, "delta", 0.6)
    second = seen(page)
    go_to(page, "Model").get_by_role("tab", name="Convergence").click()
    assert "model-tab=convergence" in settle(page).url
    assert step(page, page.go_back).get_by_role("tab", selected=True).inner_text() == "Weights"
    assert step(page, page.go_back).title().startswith("Explore")
    assert seen(page) == second
    actions.choose(page, "Recording", "pairwise only")
    third = seen(page)
    assert first[:2] != second[:2] != third[:2]
    for move, expected in [
        (page.go_back, second),
        (page.go_back, first),
        (page.go_forward, second),
        (page.go_forward, third),
    ]:
        assert seen(step(page, move)) == expected, move.__name__

    table = actions.read_table(step(page, page.reload), "pinned-and-current").set_index("Item")
    assert table.index[0] == "Effect of n03 + n06 + n09"
    shown = [float(cell.replace("−", "-")) for cell in table.loc["ΔS_cand"]]
    assert shown == pytest.approx([first[0], third[0]], abs=0.06)
