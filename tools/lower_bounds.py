"""Print each lower bound in pyproject.toml as a pin, for `make lowest` to hand to pip."""

import re
from pathlib import Path

text = (Path(__file__).parents[1] / "pyproject.toml").read_text()
for name, version in dict(re.findall(r'"([\w.-]+)(?:\[[\w,]+\])?>=([\d.]+)', text)).items():
    print(f"{name}=={version}")
