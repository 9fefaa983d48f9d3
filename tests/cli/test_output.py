"""What the commands write: users' text stays text, and no file is lost."""

import csv
import io
import os
import signal
import subprocess
import sys

import pytest

LINE = 'frequency = { family = "poisson", lam = 2 }\nseverity = { family = "exponential", scale = 1 }\n'
CLAIMS = "year,amount\n" + "".join(f"{2015 + i % 7 % 5},{10 + i * i}\n" for i in range(40))
posix = pytest.mark.skipif(os.name != "posix", reason="needs links, modes, pipes or signals")


@pytest.fixture
def model(tmp_path):
    (path := tmp_path / "m.toml").write_text(f'[lines."a\\r=1+1"]\n{LINE}[lines."Бодø"]\n{LINE}', "utf-8")
    return path


def process(*arguments, **options):
    return subprocess.run([sys.executable, "-m", "tailwave", *arguments], stderr=subprocess.PIPE, **options)


def test_csv_is_utf_8_and_a_carriage_return_starts_no_row(model):
    settings = os.environ | {"PYTHONIOENCODING": "ascii"}
    written = process("run", model, "--format", "csv", stdout=subprocess.PIPE, env=settings).stdout
    rows = list(csv.DictReader(io.StringIO(written.decode("utf-8"), newline="")))
    assert {row["line"] for row in rows} == {"", "a\r=1+1", "Бодø"}


def test_an_error_spells_out_an_escape_in_a_name(command, model):
    model.write_text('[lines."\\u001b[2J"]\nfrequency = 1\n')
    status, _, error = command("run", model)
    assert (status, "\x1b" in error, "\\x1b[2J" in error) == (2, False, True)


@posix
@pytest.mark.parametrize("victim", ["m.html", "claims.html", "link.html"])
def test_a_report_replaces_no_input(command, tmp_path, victim):
    claim = 'severity = { family = "empirical", file = "claims.html", column = "amount" }'
    (tmp_path / "m.html").write_text(f"[lines.a]\n{LINE.splitlines()[0]}\n{claim}\n")
    (tmp_path / "claims.html").write_text(CLAIMS)
    (tmp_path / "link.html").symlink_to("m.html")
    before = (tmp_path / victim).read_text()
    status, out, error = command("run", tmp_path / "m.html", "--report", tmp_path / victim)
    assert (status, out, "is an input" in error, (tmp_path / victim).read_text()) == (2, "", True, before)


@posix
def test_a_replaced_file_keeps_its_mode_and_a_link_its_target(command, tmp_path):
    (claims := tmp_path / "claims.csv").write_text(CLAIMS)
    (target := tmp_path / "kept.toml").touch(mode=0o600)
    (link := tmp_path / "link.toml").symlink_to(target)
    assert command("fit", claims, "--amount", "amount", "--year", "year", "--output", link, "--force")[0] == 0
    assert (link.is_symlink(), target.stat().st_mode & 0o777, "[lines" in target.read_text()) == (True, 0o600, True)
    assert len(list(tmp_path.iterdir())) == 3


@pytest.mark.parametrize(("name", "cause"), [("no/such.toml", "no folder"), (".", "a folder"), ("x" * 300, "cannot")])
def test_a_bad_path_is_found_before_the_work(command, tmp_path, name, cause):
    (claims := tmp_path / "claims.csv").write_text(CLAIMS)
    status, out, error = command("fit", claims, "--amount", "amount", "--year", "year", "--output", tmp_path / name)
    assert (status, out, cause in error) == (2, "", True)


@posix
def test_a_closed_pipe_has_its_own_status_and_leaves_the_report(model):
    reader, writer = os.pipe()
    os.close(reader)
    settings = os.environ | {"PYTHONUNBUFFERED": "1"}
    done = process("run", model, "--report", report := model.with_suffix(".html"), stdout=writer, env=settings)
    os.close(writer)
    assert (done.returncode, b"Traceback" in done.stderr, report.stat().st_size > 1000) == (141, False, True)


@pytest.mark.skipif(not os.path.exists("/dev/full"), reason="needs a device that is always full")
def test_a_full_disk_is_one_message(model):
    with open("/dev/full", "w") as full:
        done = process("run", model, stdout=full)
    assert (done.returncode, done.stderr) == (2, b"error: cannot write the results: No space left on device\n")


@posix
def test_ctrl_c_while_the_libraries_load_is_quiet(model):
    arguments = [sys.executable, "-X", "importtime", "-m", "tailwave", "run", model]
    usual = lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)  # noqa: E731
    with subprocess.Popen(arguments, stderr=subprocess.PIPE, text=True, preexec_fn=usual) as command:
        next(line for line in command.stderr if "numpy" in line)
        command.send_signal(signal.SIGINT)
        assert "Traceback" not in command.stderr.read()
    assert command.returncode == 130


def test_importing_the_package_leaves_ctrl_c_alone():
    code = "import signal; before = signal.getsignal(2); import tailwave; assert signal.getsignal(2) is before"
    assert subprocess.run([sys.executable, "-c", code]).returncode == 0
