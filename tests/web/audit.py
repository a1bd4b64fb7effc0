"""Checks a state of the page with axe, in both themes, on a desk and on a phone."""

from tests.support.paths import ROOT

DESK = {"width": 1440, "height": 900}
LAPTOP = {"width": 1280, "height": 800}
PHONE = {"width": 360, "height": 740}

_AXE = ROOT / "web/node_modules/axe-core/axe.min.js"
_FAULTS = """async rules => {
    const options = {preload: false, resultTypes: ["violations"], ...(rules && {runOnly: rules})};
    // Behind a modal dialog all is inert.
    const {violations} = await axe.run(document.querySelector("dialog:modal") ?? document, options);
    return violations
        .filter(({impact}) => impact === "serious" || impact === "critical")
        .flatMap(({id, nodes}) => nodes.map(node => `${id}: ${node.html} ${node.failureSummary}`));
}"""
# A panel clips what is too wide for it, so the page's own width would not show that.
_TOO_WIDE = """() => [...document.querySelectorAll("html, dialog, .panel, .scroll, [role=radiogroup]")]
    .filter(box => box.scrollWidth > box.clientWidth + 1)
    .map(box => `too wide by ${box.scrollWidth - box.clientWidth}: ${box.cloneNode().outerHTML}`)"""
_SETTLED = "new Promise(done => requestAnimationFrame(() => requestAnimationFrame(done)))"


async def audit(page, sizes=(PHONE, DESK)):
    """Leaves the window at the last size."""
    if not await page.evaluate("'axe' in window"):
        await page.evaluate(_AXE.read_text())
    faults = []
    for size in sizes:
        await page.set_viewport_size(size)
        # A theme changes only colours.
        for theme, rules in (("dark", ["color-contrast", "link-in-text-block"]), ("light", None)):
            await page.emulate_media(color_scheme=theme)
            await page.evaluate(_SETTLED)
            faults += [f"{size['width']} {theme} {fault}" for fault in await page.evaluate(_FAULTS, rules)]
        if size == PHONE:
            faults += await page.evaluate(_TOO_WIDE)
    assert not faults, "\n".join(faults)
