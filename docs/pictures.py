"""Leave only its picture in the stored output of each widget: `python docs/pictures.py`.

A stored live view points at a kernel that has gone, and JupyterLab would show an error for it.
"""

import nbformat
from notebooks import NBS, drop_live_views

if __name__ == "__main__":
    for path in NBS.rglob("*.ipynb"):
        if drop_live_views(notebook := nbformat.read(path, as_version=4)):
            nbformat.write(notebook, path)
            print(path.relative_to(NBS.parent))
