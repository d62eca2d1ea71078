"""Print the oldest version of each requirement that settings.ini allows, for pip."""

from configparser import ConfigParser
from pathlib import Path

settings = ConfigParser(interpolation=None)
settings.read(Path(__file__).parent.parent / "settings.ini", encoding="utf-8")
print(settings["DEFAULT"]["requirements"].replace(">=", "=="))
