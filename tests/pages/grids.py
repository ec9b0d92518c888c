"""Typing into Streamlit's grids, which are drawn on a canvas."""

ROW, HEADER = 32, 35


def enter(analyst, tab, row, x, text, *, new_row=False):
    """Type into the grid's cell that lies x pixels from its left edge."""
    page = analyst.page
    page.get_by_role("tab", name=tab).click()
    canvas = page.locator('[data-testid="stDataFrame"]:visible').first
    canvas.scroll_into_view_if_needed()
    page.wait_for_timeout(400)
    box = canvas.bounding_box()
    place = box["x"] + x, box["y"] + HEADER + ROW * (row + 0.5)
    page.mouse.move(*place)
    page.wait_for_timeout(150)
    page.mouse.click(*place, delay=50)
    page.wait_for_timeout(600 if new_row else 200)
    editor = page.locator("#portal textarea")
    if new_row:
        page.keyboard.press("Escape")
        analyst.settle()
        return enter(analyst, tab, row, x, text)
    if not editor.count():
        page.keyboard.press("Enter")
    editor.fill(text)
    page.keyboard.press("Tab")
    page.wait_for_timeout(400)
    return analyst.settle()
