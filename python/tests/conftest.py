import json
import signal
import subprocess
import sys
from pathlib import Path

import pytest

import tetens

ROOT = Path(__file__).parents[2]
# The command that the wheel has put beside the interpreter.
COMMAND = str(Path(sys.executable).with_name("tetens"))

TARIFF = """
use "common/tables.tet"
param rate = 2.5%
param tariff = "A"
param terms = [10, 20]

basis standard(sex, i = rate) {
  interest = i
  decrement death = factor(sex) * sm(x)
}

product endowment(age, term, sum = 100_000, sex = "m") on standard(sex) {
  cover for term
  premium for term
  benefit sum on death
  benefit sum at maturity
  let surrender_value(t) = 95% * reserve(t)
}

projection term_cover(age, term, sum, sex = "m") for t in 0..term {
  in_force = if t == 0 then 1 else if t == term then 0 else in_force(t - 1) * (1 - factor(sex) * sm(age + t - 1))
  claims = sum * factor(sex) * sm(age + t) * in_force
  total pv_claims = claims / (1 + rate)^(t + 1)
}

show premium = endowment(30, 20).premium label "Net <premium>" digits 2
show name = tariff + "1"
grid prämien for term in terms {
  premium = endowment(30, term).premium
  is_dear = premium > 5000
}
"""


@pytest.fixture
def folder(tmp_path, monkeypatch):
    (tmp_path / "common").mkdir()
    (tmp_path / "tariff.tet").write_text(TARIFF, encoding="utf-8")
    (tmp_path / "common/tables.tet").write_text('table sm = "SM1948-53"\nlookup factor = "../factors.csv" key sex\n')
    (tmp_path / "factors.csv").write_text("sex,factor\nm,1\nf,0.75\n")
    monkeypatch.chdir(tmp_path)
    return tmp_path


@pytest.fixture
def spec(folder):
    return tetens.Spec("tariff.tet")


def command(*arguments):
    """What the command prints as JSON."""
    return json.loads(subprocess.run([COMMAND, *arguments, "--format=json"], check=True, capture_output=True).stdout)


@pytest.fixture(autouse=True)
def ctrl_c_is_heard():
    """A shell starts a job in the background with Ctrl-C ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)
