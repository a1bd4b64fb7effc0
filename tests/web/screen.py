"""The page as a trader works it: by roles and labels."""

import asyncio
import re
import time

from playwright.async_api import expect


class Screen:
    def __init__(self, page):
        self.page = page
        self.form = page.get_by_role("form", name="New order")
        self.submit = self.form.locator("[type=submit]")
        self.dialog = page.get_by_role("dialog")
        self.connection = page.get_by_role("status", name="Connection")
        # Not by role: a phone hides all but the latest.
        self.activity = page.get_by_label("Your activity").locator("li")

    def region(self, name):
        return self.page.get_by_role("region", name=name, exact=True)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def rows(self, table):
        return self.page.get_by_role("table", name=table).locator("tbody tr")

    def levels(self, side):
        return self.page.get_by_role("group", name=side).get_by_role("button")

    def fact(self, name):
        return self.form.locator(f"dt:text-is('{name}') + dd")

    async def choose(self, name):
        await self.page.get_by_role("radio", name=re.compile(rf"^{name}\b")).check()

    async def choose_market(self, symbol):
        await self.page.get_by_role("button", name="Market:").click()
        await self.dialog.get_by_text(symbol, exact=True).click()

    async def start_burner(self, url):
        await self.page.goto(url)
        await self.button("Start with a funded burner wallet").click()
        await self.expect_latest("Get test funds", "Done")
        await self.expect_balance("WETH", "Available", "10")

    async def connect(self, url, wallet):
        await wallet.install(self.page)
        await self.page.goto(url)
        await self.button("Connect wallet").click()
        await self.button(wallet.NAME).click()

    async def only_queue(self):
        """From now on a transaction leaves its requests to a matcher."""
        await self.page.get_by_label("Match in the same transaction").uncheck()

    async def fill_order(self, side, kind, **fields):
        """Fields go by their labels: `stop_price` is "Stop price"."""
        await self.choose(side)
        await self.form.get_by_label("Type", exact=True).select_option(label=kind)
        for name, text in fields.items():
            await self.form.get_by_label(name.replace("_", " ").capitalize(), exact=True).fill(text)

    async def place(self, side, kind, outcome, **fields):
        """Waits for `outcome`, and returns the order's id."""
        await self.fill_order(side, kind, **fields)
        order_id = await self.send()
        await self.expect_latest(side, outcome)
        return order_id

    async def send(self):
        """Sends the order in the form, and returns its id once it is queued. If asked again, it confirms."""
        before = await self.activity.count()
        await self.submit.click()
        confirm = self.button("Send anyway")
        await expect(confirm.or_(self.activity.nth(before))).to_be_attached()
        if await confirm.count():
            await confirm.click()
        await expect(self.activity).to_have_count(before + 1)
        await expect(self.activity.first).to_contain_text("#")
        return int((await self.activity.first.get_by_text("#").inner_text()).strip(" #"))

    async def answer(self, opener, label, text):
        """Opens a dialog, fills in its one field and submits it."""
        await self.button(opener).click()
        await self.dialog.get_by_label(label).fill(text)
        await self.page.keyboard.press("Enter")

    async def transfer(self, kind, token, amount):
        await self.choose("Balances")
        await self.answer(f"{kind} {token}", "Amount", amount)
        await self.expect_latest(f"{kind} {amount} {token}", "Done")

    async def expect_latest(self, title, outcome):
        await expect(self.activity.first).to_contain_text(title)
        await expect(self.activity.first.get_by_text(outcome, exact=True)).to_be_attached()

    async def double_tap(self, button):
        """Taps its place twice, whatever is there by the second time.

        The taps carry their own times, 0.3 s apart, so that a slow machine cannot stretch the gap.
        """
        # Else the page would take the first tap for the end of an earlier double one.
        await asyncio.sleep(0.8)
        await button.scroll_into_view_if_needed()
        box, devtools = await button.bounding_box(), await self.page.context.new_cdp_session(self.page)
        tap = {"x": box["x"] + box["width"] / 2, "y": box["y"] + box["height"] / 2}
        tap |= {"button": "left", "clickCount": 1}
        start = time.time()
        for gap in (0, 0.3):
            await asyncio.sleep(gap)
            for kind in ("mousePressed", "mouseReleased"):
                await devtools.send(
                    "Input.dispatchMouseEvent", tap | {"type": kind, "timestamp": start + gap}
                )
        await devtools.detach()

    async def expect_facts(self, facts):
        for name, text in facts.items():
            await expect(self.fact(name)).to_have_text(text)

    async def expect_balance(self, token, column, text):
        await self.choose("Balances")
        cell = self.rows("Balances").filter(has_text=token).locator(f"[data-name='{column}']")
        await expect(cell).to_have_text(text)

    async def overflow(self):
        """How many pixels the page is wider than the window."""
        return await self.page.evaluate(
            "document.documentElement.scrollWidth - document.documentElement.clientWidth"
        )
