"""Each report, as Chromium lays it out on a phone."""

import html
import json
import os
import re
import shutil
import subprocess

import pytest

CHROMIUM = shutil.which("chromium") or shutil.which("chromium-browser") or shutil.which("google-chrome")
FLAGS = "--headless --disable-gpu --disable-quic --no-first-run --disable-background-networking"
FLAGS += " --disable-component-update --disable-sync --dump-dom"
# A headless window cannot be as narrow as a phone, so each report is put in a frame that is.
MEASURE = """<script>
onload = () => document.body.textContent = JSON.stringify([...document.querySelectorAll("iframe")].map(frame => {
  const page = frame.contentDocument, all = selector => [...page.querySelectorAll(selector)];
  const box = element => element.getBoundingClientRect();
  const texts = all("svg text").filter(text => text.textContent.trim());
  return {
    overflow: page.documentElement.scrollWidth - page.documentElement.clientWidth,
    pictures: all("figure svg").map(svg => box(svg).width),
    smallest: Math.min(...texts.map(text => parseFloat(frame.contentWindow.getComputedStyle(text).fontSize)
      * box(text.ownerSVGElement).width / text.ownerSVGElement.viewBox.baseVal.width)),
    markup: all("script, img, iframe, a, link").length,
    text: page.body.textContent,
  };
}));
</script>"""


@pytest.mark.skipif(not CHROMIUM, reason="Chromium is not installed")
def test_reports_on_a_phone(reports, names, tmp_path):
    frames = (
        f'<iframe width="375" height="20000" srcdoc="{html.escape(path.read_text(encoding="utf-8"))}"></iframe>'
        for path in reports.values()
    )
    (page := tmp_path / "phones.html").write_text(f"<meta charset='utf-8'>{MEASURE}{''.join(frames)}", encoding="utf-8")
    as_root = ["--no-sandbox"] * (hasattr(os, "geteuid") and os.geteuid() == 0)
    command = [CHROMIUM, *FLAGS.split(), *as_root, f"--user-data-dir={tmp_path / 'profile'}", page.as_uri()]
    dom = subprocess.run(command, capture_output=True, encoding="utf-8", timeout=120, check=True).stdout
    seen = dict(zip(reports, json.loads(html.unescape(re.search("<body>(.*)</body>", dom, re.S)[1])), strict=True))
    for task, report in seen.items():
        assert (report["overflow"], report["markup"]) == (0, 0), task
        assert report["pictures"] and min(report["pictures"]) > 320, task
        assert report["smallest"] >= 9, task
    for task in ("solve", "compare", "allocate", "fit"):
        assert names[0] in seen[task]["text"] and names[1] in seen[task]["text"]
