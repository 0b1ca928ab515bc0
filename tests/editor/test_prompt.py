"""`tetens eval` on a terminal."""

import os

import pexpect
from conftest import DEADLINE, TARIFF


def test_the_prompt_completes_remembers_and_outlives_ctrl_c(tmp_path):
    (tmp_path / "tarif.tet").write_text(TARIFF, encoding="utf-8")
    environment = {**os.environ, "XDG_STATE_HOME": str(tmp_path), "TERM": "xterm"}

    def start():
        prompt = pexpect.spawn(
            "tetens", ["eval", "tarif.tet"], cwd=tmp_path, env=environment, encoding="utf-8", timeout=DEADLINE
        )
        prompt.expect_exact("> ")
        return prompt

    def ask(prompt, keys, answer):
        prompt.send(keys + "\r")
        prompt.expect_exact(answer)
        prompt.expect_exact("> ")

    prompt = start()
    prompt.send("grid slow for n in 1..900 {\ra = total(sqrt(k + n) for k in 1..5_000_000)\r}\r")
    # The terminal leaves its raw mode once the text has been taken.
    prompt.expect_exact("\x1b[?2004l")
    prompt.sendintr()
    prompt.expect_exact("stopped")
    prompt.expect_exact("> ")
    ask(prompt, "gemi\t(30, dau\t20).rück\t(20)", "95000\r\n")
    prompt.sendeof()
    prompt.expect(pexpect.EOF)
    assert prompt.wait() == 0
    ask(start(), "\x1b[A", "95000\r\n")
