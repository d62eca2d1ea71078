"""A wheel built from the sdist, and a git URL, install a working package outside the checkout."""

import os
import shutil
import subprocess
import sys

import pytest

pytestmark = pytest.mark.slow


def run(*command, cwd, path=""):
    environment = os.environ | {"PYTHONPATH": str(path)}
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def install(requirement, target):
    options = ["--no-deps", "--no-index", "--no-build-isolation", "--no-compile", "--target"]
    run(sys.executable, "-m", "pip", "install", *options, target, requirement, cwd=target.parent)
    return target


def contents(package):
    files = (path for path in package.rglob("*") if path.is_file())
    return {path.relative_to(package) for path in files if "__pycache__" not in path.parts}


@pytest.fixture
def source(root, tmp_path):
    folder = tmp_path / "source"
    shutil.copytree(root / "parlaudit", folder / "parlaudit", ignore=lambda *_: ["__pycache__"])
    for name in (
        "settings.ini",
        "setup.py",
        "pyproject.toml",
        "MANIFEST.in",
        "README.md",
        "LICENSE",
    ):
        shutil.copy(root / name, folder)
    return folder


def test_a_wheel_built_from_the_sdist_runs_the_demo(source, tmp_path):
    run(sys.executable, "-m", "build", "--no-isolation", cwd=source)
    (wheel,) = source.glob("dist/*.whl")
    site = install(wheel, tmp_path / "site")
    assert contents(site / "parlaudit") == contents(source / "parlaudit")
    where = run(sys.executable, "-c", "import parlaudit; print(parlaudit)", cwd=tmp_path, path=site)
    assert str(site) in where
    assert "planned" in run(
        site / "bin/parlaudit", "demo", "--replicates", "1", cwd=tmp_path, path=site
    )


def test_a_git_url_installs_the_whole_package(source, tmp_path):
    author = ["-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for command in (["init"], ["add", "."], [*author, "commit", "-m", "Test"]):
        run("git", *command, cwd=source)
    site = install(f"git+{source.as_uri()}", tmp_path / "site")
    assert contents(site / "parlaudit") == contents(source / "parlaudit")
    assert run(site / "bin/parlaudit", "--version", cwd=tmp_path, path=site).startswith(
        "parlaudit "
    )
