"""A hook for MkDocs: run each notebook, and add it to the site with its plots."""

import json
import os
import shutil
import tempfile
from pathlib import Path

import nbformat
import pooch
from mkdocs.structure.files import File
from nbclient import NotebookClient
from nbconvert import MarkdownExporter

ROOT = Path(__file__).resolve().parent.parent
NOTEBOOKS = ROOT / "notebooks"

# Where the collection of real test data has each example.
COPIES = {"limpets": "pulse/limpets", "mussels": "pulse-study", "snails": "snails"}
DATA_SETS = json.loads((ROOT / "pulsexr/examples/data_sets.json").read_bytes())


def copy_examples():
    """Put the examples where `fetch` keeps them, so that the site builds with no network."""
    data = Path(os.environ.get("PULSEXR_TEST_DATA", ROOT.parent / "shared"), "data")
    for name, data_set in DATA_SETS.items():
        for path in data_set["files"]:
            source = data / COPIES[name] / path
            target = pooch.os_cache("pulsexr") / "examples" / name / path
            if source.exists() and not target.exists():
                target.parent.mkdir(parents=True, exist_ok=True)
                shutil.copyfile(source, target)


def on_files(files, config):
    copy_examples()
    for path in sorted(NOTEBOOKS.glob("*.ipynb")):
        book = nbformat.read(path, as_version=4)
        with tempfile.TemporaryDirectory() as folder:
            NotebookClient(book, timeout=600).execute(cwd=folder)
        for cell in book.cells:  # progress messages name folders of this computer
            if "outputs" in cell:
                cell.outputs = [
                    out for out in cell.outputs if out.get("name") != "stderr"
                ]
        text, made = MarkdownExporter().from_notebook_node(
            book, {"unique_key": path.stem}
        )
        if not made["outputs"]:
            raise ValueError(f"{path.name} draws no plot.")
        for name, content in {f"{path.stem}.md": text, **made["outputs"]}.items():
            files.append(File.generated(config, f"notebooks/{name}", content=content))
    return files
